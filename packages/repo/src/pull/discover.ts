import { type Context, ShoalError } from '@shoal/core';
import { heads } from '@shoal/revlog';
import { type Discovery, findCommon, type LocalDag, type Peer, type RemoteUrl } from '@shoal/wire';
import type { Repo } from '../repo.ts';

/** What a pull asks of a server. */
export type PullSource = Pick<Peer, 'url' | 'heads' | 'known' | 'nodesPerRequest' | 'getBundle'>;

export function localDag({ store: { changelog } }: Repo): LocalDag {
  return {
    length: changelog.length,
    node: (rev) => changelog.node(rev),
    find: (node) => changelog.find(node),
    parents: (rev) => changelog.parents(rev),
    heads: () => heads(changelog),
  };
}

/** Finds what the clone and `peer` share. Unless forced, two histories must share something. */
export async function discover(repo: Repo, peer: PullSource, force: boolean, context: Context): Promise<Discovery> {
  const dag = localDag(repo);
  if (dag.length > 0) context.emit({ kind: 'status', text: 'searching for changes' });
  const found = await findCommon(peer, dag, context);
  if (dag.length === 0 || found.common.length > 0 || found.remoteHeads.length === 0) return found;
  if (!force) throw new ShoalError('remote', 'repository is unrelated');
  context.emit({ kind: 'warning', text: 'warning: repository is unrelated' });
  return found;
}

export function noDefaultPath(): ShoalError {
  return new ShoalError('input', 'default repository not configured!', { hint: 'set paths.default in .hg/hgrc' });
}

/** Connects for a command that only looks. */
export function connectToCompare(repo: Repo, url: RemoteUrl, context: Context): Promise<Peer> {
  context.emit({ kind: 'status', text: `comparing with ${url.display}` });
  return repo.resources.peer(url, repo.config, context);
}
