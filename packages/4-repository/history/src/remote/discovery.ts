import { type Context, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { type DiscoveryResult, findCommon, type LocalDag, type Peer } from '@shoal/wire';
import { visibleView } from '../view/repo-view.ts';

/** What discovery asks of a server. */
export type DiscoveryPeer = Pick<Peer, 'heads' | 'known' | 'nodesPerRequest'>;

/** Discovery starts from the visible heads. It looks nodes up in the changelog, since nothing stored need be sent again. */
export function localDag(repo: Repo): LocalDag {
  const { changelog } = repo.store;
  return {
    length: changelog.length,
    node: (rev) => changelog.node(rev),
    find: (node) => changelog.find(node),
    parents: (rev) => changelog.parents(rev),
    heads: () => visibleView(repo).heads(),
  };
}

/** Finds what the clone and `peer` share. Unless forced, two histories must share something. */
export async function discover(
  repo: Repo,
  peer: DiscoveryPeer,
  force: boolean,
  context: Context,
): Promise<DiscoveryResult> {
  const dag = localDag(repo);
  if (dag.length > 0) context.emit({ kind: 'status', text: 'searching for changes' });
  const found = await findCommon(peer, dag, context);
  if (dag.length === 0 || found.common.length > 0 || found.remoteHeads.length === 0) return found;
  if (!force) throw new ShoalError('remote', 'repository is unrelated');
  context.emit({ kind: 'warning', text: 'warning: repository is unrelated' });
  return found;
}
