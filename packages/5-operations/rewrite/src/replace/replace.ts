import { type Context, type Node, type Rev, shortNode } from '@shoal/core';
import {
  ARCHIVED,
  evolutionAllows,
  moveBookmarksElsewhere,
  Phases,
  PUBLIC,
  readBookmarks,
  resolvedDivergentBookmarks,
  transact,
  visibleView,
  writeBookmarks,
} from '@shoal/history';
import { ARCHIVED_PHASE, type Repo } from '@shoal/repo';
import { ancestors, type Transaction } from '@shoal/revlog';
import { createMarkers, type Replacements } from './markers.ts';
import { checkedOutElsewhere } from './other-copies.ts';
import { backUp, strip } from './strip.ts';

export interface ReplaceOptions {
  /** The command, such as `amend` or `rebase`. Markers record it, and it ends the name of a backup bundle. */
  readonly operation: string;
  /** A remark that the markers record. */
  readonly note?: string | undefined;
  /** Whether the markers of changesets with one successor say that they were folded. hg's histedit leaves that out. */
  readonly marksFolds?: boolean;
  /** Whether to make that bundle. Without this, `rewrite.backup-bundle` decides. */
  readonly backup?: boolean;
  /** Where the bookmarks of a changeset go, if not to its last successor or else to its nearest ancestor that stays. */
  readonly moves?: ReadonlyMap<Node, Node>;
  /** `keep` leaves the old changesets as they are, and `strip` removes them even where markers are on. */
  readonly method?: 'keep' | 'strip' | undefined;
}

/**
 * The only way to take changesets out of the history. Bookmarks move to the successors. The old changesets get markers
 * where those are on, and are otherwise archived or stripped, except those that something still needs. Revision numbers
 * may change, so keep nodes across the call. The caller holds both locks, and has moved the working copy off the old
 * changesets. It may have a transaction open only if `writesMarkers`.
 */
export async function replaceChangesets(
  repo: Repo,
  replacements: Replacements,
  {
    operation,
    note,
    marksFolds = true,
    backup = repo.config.get('rewrite.backup-bundle'),
    moves,
    method,
  }: ReplaceOptions,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const targets = bookmarkTargets(repo, replacements, moves);
  const withMarkers = method === undefined && writesMarkers(repo);
  const movesBookmarks =
    method !== 'strip' && [...readBookmarks(repo).values()].some((rev) => targets.has(changelog.node(rev)));
  if (movesBookmarks || withMarkers)
    await transact(repo, 'cleanup', context, async (transaction) => {
      if (movesBookmarks) moveBookmarks(repo, transaction, targets);
      const phases = new Phases(repo);
      const mutable = [...replacements].filter(([node]) => phases.of(changelog.rev(node)) !== PUBLIC);
      if (withMarkers)
        await createMarkers(repo, transaction, new Map(mutable), { operation, note, marksFolds }, context);
    });
  if (method === 'keep') return;
  const moveOthers = () => moveBookmarksElsewhere(repo, targets);
  if (repo.store.openTransaction) repo.store.openTransaction.afterCommit(moveOthers);
  else moveOthers();
  if (withMarkers) return;

  const revs = removableRevs(
    repo,
    [...replacements.keys()].map((node) => changelog.rev(node)),
    context,
  );
  const all = new Set(revs);
  const roots = revs.filter((rev) => !changelog.parents(rev).some((parent) => all.has(parent))).sort((a, b) => a - b);
  if (method === 'strip' || !archives(repo))
    return strip(repo, roots, { backup: backup ? operation : undefined }, context);
  if (backup && revs.length > 0)
    await backUp(
      repo,
      roots,
      revs.toSorted((a, b) => a - b),
      operation,
      context,
    );
  await transact(repo, 'cleanup', context, (transaction) => {
    const phases = new Phases(repo);
    phases.raise(roots, ARCHIVED);
    phases.save(transaction);
  });
}

export function writesMarkers(repo: Repo): boolean {
  return evolutionAllows(repo.config, 'createmarkers');
}

function archives({ config, requirements }: Repo): boolean {
  return config.get('experimental.cleanup-as-archived') && requirements.has(ARCHIVED_PHASE);
}

/** For changesets that nothing replaces. */
export function withoutSuccessors(nodes: readonly Node[]): Replacements {
  return new Map(nodes.map((node) => [node, []]));
}

function bookmarkTargets(repo: Repo, replacements: Replacements, moves: ReplaceOptions['moves']): Map<Node, Node> {
  const { changelog } = repo.store;
  const targets = new Map(moves);
  for (const [old, successors] of replacements) {
    let target = moves?.get(old) ?? successors.at(-1);
    for (let node = old; target === undefined; ) {
      [node] = changelog.parentNodes(changelog.rev(node));
      if (!replacements.has(node)) target = node;
    }
    targets.set(old, target);
  }
  return targets;
}

function moveBookmarks(repo: Repo, transaction: Transaction, targets: ReadonlyMap<Node, Node>): void {
  const { changelog } = repo.store;
  const bookmarks = readBookmarks(repo);
  for (const [name, rev] of [...bookmarks]) {
    const node = targets.get(changelog.node(rev));
    if (node === undefined) continue;
    const target = changelog.rev(node);
    for (const divergent of resolvedDivergentBookmarks(repo, bookmarks, name, target)) bookmarks.delete(divergent);
    bookmarks.set(name, target);
  }
  writeBookmarks(repo, transaction, bookmarks);
}

/**
 * Leaves out the changesets that must stay. While an operation was stopped, one may have gained a child, become public, or
 * been checked out in another working copy.
 */
function removableRevs(repo: Repo, revs: readonly Rev[], context: Context): Rev[] {
  const { changelog } = repo.store;
  const [leaving, phases] = [new Set(revs), new Phases(repo)];
  const elsewhere = [...checkedOutElsewhere(repo)].filter(([rev]) => leaving.has(rev));
  const needs: [cause: string, revs: Rev[]][] = [
    ['orphaned descendants', [...visibleView(repo).descendants(revs)].filter((rev) => !leaving.has(rev))],
    ['public changesets', revs.filter((rev) => phases.of(rev) === PUBLIC)],
    ...elsewhere.map(([rev, root]): [string, Rev[]] => [`working copy at ${root}`, [rev]]),
  ];
  const [cause] = needs.find(([, needed]) => needed.length > 0) ?? [];
  if (cause === undefined) return [...revs];
  const kept = new Set(
    ancestors(
      changelog,
      needs.flatMap(([, needed]) => needed),
    ),
  );
  const names = revs.filter((rev) => kept.has(rev)).map((rev) => shortNode(changelog.node(rev)));
  context.emit({ kind: 'warning', text: `warning: ${cause} detected, not stripping ${names.sort().join(', ')}` });
  return revs.filter((rev) => !kept.has(rev));
}
