import { type Context, type Node, NULL_NODE, type Rev, ShoalError } from '@shoal/core';
import { isDivergent, isForwardMove, RepoView, readBookmarks } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestorTest } from '@shoal/revlog';
import { type BookmarkMove, parseBookmarks, type RemoteUrl } from '@shoal/wire';
import { connectToCompare } from '../source.ts';

/**
 * How a bookmark would change if one side took the other's. The kind `changed` means that one of the two changesets is
 * unknown here.
 */
export interface BookmarkDifference extends BookmarkMove {
  readonly kind: 'added' | 'deleted' | 'removed' | 'advanced' | 'behind' | 'diverged' | 'changed';
}

type Nodes = ReadonlyMap<string, Node>;

export function localBookmarks(repo: Repo): Map<string, Node> {
  return new Map([...readBookmarks(repo)].map(([name, rev]) => [name, repo.store.changelog.node(rev)]));
}

/** The bookmarks that differ, sorted by name. */
function compareBookmarks(repo: Repo, source: Nodes, target: Nodes): BookmarkDifference[] {
  const { changelog } = repo.store;
  const kindOf = (from: Node | undefined, to: Node | undefined): BookmarkDifference['kind'] => {
    if (!from || !to) return to ? 'added' : 'deleted';
    const [old, fresh] = [changelog.find(from), changelog.find(to)];
    if (old === undefined || fresh === undefined) return 'changed';
    if (isForwardMove(repo, old, fresh)) return 'advanced';
    return isForwardMove(repo, fresh, old) ? 'behind' : 'diverged';
  };
  return [...new Set([...source.keys(), ...target.keys()])].sort().flatMap((name) => {
    const [from, to] = [target.get(name), source.get(name)];
    return from === to ? [] : { name, from, to, kind: kindOf(from, to) };
  });
}

/** The bookmarks that `incoming -B` or `outgoing -B` lists. A `mirror` would take all of the server's as they are. */
export async function changedBookmarks(
  repo: Repo,
  url: RemoteUrl,
  direction: 'incoming' | 'outgoing' | 'mirror',
  context: Context,
): Promise<BookmarkDifference[]> {
  const peer = await connectToCompare(repo, url, context);
  context.emit({ kind: 'status', text: 'searching for changed bookmarks' });
  const [ours, theirs] = [localBookmarks(repo), parseBookmarks(await peer.listKeys('bookmarks', context))];
  if (direction === 'mirror')
    return compareBookmarks(repo, theirs, ours).map((move) => ({
      ...move,
      to: move.to ?? NULL_NODE,
      kind: !move.from ? 'added' : move.to ? 'changed' : 'removed',
    }));
  if (direction === 'outgoing') return compareBookmarks(repo, ours, theirs).filter(({ kind }) => kind !== 'behind');
  return compareBookmarks(repo, theirs, ours).filter(({ kind }) => kind !== 'behind' && kind !== 'deleted');
}

/**
 * Chooses the bookmarks to push. One that the server has moves forwards within the `chosen` changesets. One that is
 * `named` is pushed whatever the server has. `complete` is false if a named one had to be left out.
 */
export function planBookmarks(
  repo: Repo,
  theirs: Nodes,
  named: readonly string[],
  chosen: readonly Rev[] | undefined,
  { emit }: Context,
): { moves: BookmarkDifference[]; complete: boolean } {
  const { changelog } = repo.store;
  const ours = localBookmarks(repo);
  const isBelowChosen = chosen && ancestorTest(changelog, chosen);
  const isChosen = (node: Node) => isBelowChosen?.(changelog.rev(node)) ?? true;
  const wanted = compareBookmarks(repo, ours, theirs).filter(
    ({ name, kind, to }) => named.includes(name) || (kind === 'advanced' && to && isChosen(to)),
  );
  const refused = wanted.filter(({ name, kind }) => kind === 'added' && isDivergent(name));
  const unknown = named.filter((name) => !ours.has(name) && !theirs.has(name));
  for (const { name } of refused) emit({ kind: 'warning', text: `cannot push divergent bookmark ${name}!` });
  for (const name of unknown)
    emit({ kind: 'warning', text: `bookmark ${name} does not exist on the local or remote repository!` });
  const moves = wanted.filter((move) => !refused.includes(move));
  return { moves, complete: refused.length + unknown.length === 0 };
}

export function refuseSecretBookmarks(repo: Repo, moves: readonly BookmarkMove[]): void {
  const served = new RepoView(repo, 'served');
  const secret = moves.find(({ to }) => to && served.find(to) === undefined);
  if (secret) throw new ShoalError('state', `cannot push bookmark ${secret.name} as it points to a secret changeset`);
}
