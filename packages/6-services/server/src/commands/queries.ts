/** The commands that ask about the history. `queries.ts` in the wire package lays out their replies. */
import { NULL_NODE, pathFromText, ShoalError } from '@shoal/core';
import { percentEncodeText, type WireArguments } from '@shoal/wire';
import { nodeList, requiredArgument, textArgument, type WireCall } from '../call.ts';
import { headNodes, lookUpServed, servedView } from '../served-view.ts';

export function heads({ repo }: WireCall): string {
  return `${headNodes(servedView(repo)).join(' ')}\n`;
}

export function known({ repo }: WireCall, args: WireArguments): string {
  const view = servedView(repo);
  return nodeList(requiredArgument(args, 'nodes'))
    .map((node) => (view.find(node) === undefined ? '0' : '1'))
    .join('');
}

export function lookup({ repo }: WireCall, args: WireArguments): string {
  const name = textArgument(args, 'key');
  const [rev, another] = lookUpServed(servedView(repo), name);
  if (rev !== undefined && another === undefined) return `1 ${repo.store.changelog.node(rev)}\n`;
  return pathFromText(
    rev === undefined ? `0 unknown revision '${name}'\n` : `0 ambiguous revision identifier: ${name}\n`,
  );
}

export function branchmap({ repo }: WireCall): string {
  return [...servedView(repo).branchHeads()]
    .map(([branch, revs]) =>
      [percentEncodeText(branch), ...revs.map((rev) => repo.store.changelog.node(rev))].join(' '),
    )
    .join('\n');
}

/** Only clients from before 2011 use this for more than the handshake. */
export function between(args: WireArguments): string {
  if (requiredArgument(args, 'pairs') === `${NULL_NODE}-${NULL_NODE}`) return '\n';
  throw new ShoalError('unsupported', 'this client is too old: it needs Mercurial 1.9 or later');
}
