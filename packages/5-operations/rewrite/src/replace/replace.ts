import { type Context, type Node, type Rev, shortNode } from '@shoal/core';
import { Phases, PUBLIC, readBookmarks, resolvedDivergentBookmarks, transact, writeBookmarks } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors, descendants } from '@shoal/revlog';
import { strip } from './strip.ts';

/** Each old changeset, and the one that takes its place, or `undefined` if none does. */
export type Replacements = ReadonlyMap<Node, Node | undefined>;

export interface ReplaceOptions {
  /** The last part of the backup bundle's name, such as `amend` or `rebase`. */
  readonly topic: string;
  /** Whether to make that bundle. Without this, `rewrite.backup-bundle` decides. */
  readonly backup?: boolean;
  /** Leave the old changesets in the history, and only move their bookmarks. */
  readonly keep?: boolean;
}

/**
 * The only way to remove changesets from the history. Bookmarks move to the successors, and the old changesets are
 * stripped, except those that are public or have a descendant that stays. Revision numbers change, so keep nodes across
 * the call. The caller holds both locks, has no transaction open, and has moved the working copy off the old
 * changesets.
 */
export async function replaceChangesets(
  repo: Repo,
  replacements: Replacements,
  { topic, backup = repo.config.get('rewrite.backup-bundle'), keep = false }: ReplaceOptions,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const successors = new Map<Rev, Rev>();
  for (const [old, successor] of replacements)
    if (successor) successors.set(changelog.rev(old), changelog.rev(successor));
  await moveBookmarks(repo, successors, context);
  if (keep) return;
  const revs = strippableRevs(
    repo,
    [...replacements.keys()].map((node) => changelog.rev(node)),
    context,
  );
  const all = new Set(revs);
  const roots = revs.filter((rev) => !changelog.parents(rev).some((parent) => all.has(parent))).sort((a, b) => a - b);
  await strip(repo, roots, { backup: backup ? topic : undefined }, context);
}

/** For changesets that nothing replaces. */
export function withoutSuccessors(nodes: readonly Node[]): Replacements {
  return new Map(nodes.map((node) => [node, undefined]));
}

async function moveBookmarks(repo: Repo, moves: ReadonlyMap<Rev, Rev>, context: Context): Promise<void> {
  const bookmarks = readBookmarks(repo);
  const moving = [...bookmarks].flatMap(([name, rev]) => {
    const target = moves.get(rev);
    return target === undefined ? [] : { name, target };
  });
  if (moving.length === 0) return;
  for (const { name, target } of moving) {
    for (const divergent of resolvedDivergentBookmarks(repo, bookmarks, name, target)) bookmarks.delete(divergent);
    bookmarks.set(name, target);
  }
  await transact(repo, 'cleanup', context, (transaction) => writeBookmarks(repo, transaction, bookmarks));
}

/**
 * Leaves out the changesets that must stay. One may have gained a child or become public, for example by a pull, while
 * an operation was stopped.
 */
function strippableRevs(repo: Repo, revs: readonly Rev[], context: Context): Rev[] {
  const { changelog } = repo.store;
  const toStrip = new Set(revs);
  const children = [...descendants(changelog, revs)].filter((rev) => !toStrip.has(rev));
  const phases = new Phases(repo);
  const kept = new Set(ancestors(changelog, [...children, ...revs.filter((rev) => phases.of(rev) === PUBLIC)]));
  const names = revs.filter((rev) => kept.has(rev)).map((rev) => shortNode(changelog.node(rev)));
  if (names.length > 0) {
    const cause = children.length > 0 ? 'orphaned descendants' : 'public changesets';
    context.emit({ kind: 'warning', text: `warning: ${cause} detected, not stripping ${names.sort().join(', ')}` });
  }
  return revs.filter((rev) => !kept.has(rev));
}
