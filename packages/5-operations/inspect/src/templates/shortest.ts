import { type Node, NULL_NODE } from '@shoal/core';
import { WORKING_REV } from '@shoal/query';
import { selectRevisions } from '@shoal/select';
import type { LogContext } from '../log/context.ts';
import { ResultCache } from '../log/fetch-queue.ts';

/**
 * Gives a function for the shortest unique prefix of a hash that cannot be taken for a revision number. It is unique
 * among all stored changesets, or for a member of `experimental.revisions.disambiguatewithin`, among those.
 */
export function prefixShortener(log: LogContext): (hash: string, fewest: number) => string {
  const { repo, fetchQueue, context } = log;
  const { changelog } = repo.store;
  const preferredSets = new ResultCache<ReadonlySet<Node>>('preferred nodes');
  const preferredNodes = () => {
    const revset = repo.config.get('experimental.revisions.disambiguatewithin');
    if (revset === undefined) return undefined;
    return fetchQueue.result(preferredSets, revset, async () => {
      const revs = await selectRevisions(repo, [revset], context);
      return new Set(revs.map((rev) => changelog.node(rev)));
    });
  };
  const matches = (prefix: string, limit?: number) => [
    ...changelog.findPrefix(prefix, limit).map((rev) => changelog.node(rev)),
    ...[NULL_NODE, log.node(WORKING_REV)].filter((node) => node.startsWith(prefix)),
  ];
  return (hash, fewest) => {
    const [node, ...others] = matches(hash);
    if (node === undefined || others.length > 0) return hash;
    const preferred = preferredNodes();
    const rivals = (prefix: string) =>
      preferred?.has(node) ? matches(prefix, Infinity).filter((other) => preferred.has(other)) : matches(prefix);
    for (let length = Math.max(fewest, 1); length < node.length; length++) {
      const prefix = node.slice(0, length);
      if (rivals(prefix).length > 1) continue;
      if (!/^(0|[1-9]\d*)$/.test(prefix) || Number(prefix) >= changelog.length) return prefix;
      if (repo.config.get('experimental.revisions.prefixhexnode')) return `x${prefix}`;
    }
    return node;
  };
}
