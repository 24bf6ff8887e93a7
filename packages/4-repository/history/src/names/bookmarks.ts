/** `.hg/bookmarks` has a line `<hex node> <name>` for each bookmark. `.hg/bookmarks.current` names the active one. */
import fs from 'node:fs';
import { join } from 'node:path';
import { encodeText, isNode, type Node, type Rev, ShoalError, writeAtomically } from '@shoal/core';
import { linesOf, type Repo, readLines, splitLine } from '@shoal/repo';
import { isAncestor, type Transaction } from '@shoal/revlog';
import type { RepoView } from '../graph/repo-view.ts';

const FILE = 'bookmarks';
const ACTIVE_FILE = 'bookmarks.current';

/** The bookmarks as the file lists them. Nodes are not looked up, so some may be unknown to the changelog. */
export function declaredBookmarks(repo: Repo): Map<string, Node> {
  const lines = linesOf(repo.store.readFile('plain', FILE)).map(splitLine);
  return new Map(lines.flatMap(([node, name]) => (isNode(node) && name !== '' ? [[name, node]] : [])));
}

/** All bookmarks, visible or not. As in hg, a bookmark whose changeset is not stored is left out. */
export function readBookmarks(repo: Repo): Map<string, Rev> {
  const bookmarks = new Map<string, Rev>();
  for (const [name, node] of declaredBookmarks(repo)) {
    const rev = repo.store.changelog.find(node);
    if (rev !== undefined) bookmarks.set(name, rev);
  }
  return bookmarks;
}

/** The bookmarks on the changesets of `view`. To change a bookmark, start from `readBookmarks`, or the others are lost. */
export function bookmarksIn(view: RepoView): Map<string, Rev> {
  return new Map([...readBookmarks(view.repo)].filter(([, rev]) => view.has(rev)));
}

export function writeBookmarks(repo: Repo, transaction: Transaction, bookmarks: ReadonlyMap<string, Rev>): void {
  const sorted = [...bookmarks].sort(([a], [b]) => (a < b ? -1 : 1));
  const lines = sorted.map(([name, rev]) => `${repo.store.changelog.node(rev)} ${name}\n`);
  transaction.writeFile('plain', FILE, encodeText(lines.join('')));
}

export function activeBookmark(repo: Repo): string | undefined {
  const [name] = readLines(join(repo.layout.hg, ACTIVE_FILE));
  return name !== undefined && readBookmarks(repo).has(name) ? name : undefined;
}

export function setActiveBookmark(repo: Repo, name: string | undefined): void {
  const file = join(repo.layout.hg, ACTIVE_FILE);
  if (name === undefined) fs.rmSync(file, { force: true });
  else writeAtomically(file, encodeText(name));
}

/**
 * Turns `main@default` or `main@1` into `main`. A pull adds such a suffix to a bookmark that has diverged from the
 * server's.
 */
export function withoutDivergenceSuffix(name: string): string {
  return name.split('@', 1)[0] ?? name;
}

export function isDivergent(name: string): boolean {
  return name.includes('@') && !name.endsWith('@');
}

/** The divergent bookmarks of `name` that are ancestors of `target`, and so can be deleted when `name` moves there. */
export function resolvedDivergentBookmarks(
  repo: Repo,
  bookmarks: ReadonlyMap<string, Rev>,
  name: string,
  target: Rev,
): string[] {
  const isDivergentForm = (other: string) =>
    other !== name && isDivergent(other) && withoutDivergenceSuffix(other) === withoutDivergenceSuffix(name);
  return [...bookmarks].flatMap(([other, rev]) =>
    isDivergentForm(other) && isAncestor(repo.store.changelog, rev, target) ? other : [],
  );
}

/** Moves the active bookmark to the new changeset `rev`, if it is on one of its parents. */
export function advanceActiveBookmark(repo: Repo, transaction: Transaction, rev: Rev): void {
  const active = activeBookmark(repo);
  if (active === undefined) return;
  const bookmarks = readBookmarks(repo);
  if (!repo.store.changelog.parents(rev).some((parent) => parent === bookmarks.get(active))) return;
  for (const divergent of resolvedDivergentBookmarks(repo, bookmarks, active, rev)) bookmarks.delete(divergent);
  writeBookmarks(repo, transaction, bookmarks.set(active, rev));
}

/** On a command line, `.` stands for the active bookmark. */
export function expandBookmark(repo: Repo, name: string): string {
  const expanded = name === '.' ? activeBookmark(repo) : name;
  if (expanded === undefined) throw new ShoalError('not-found', 'no active bookmark');
  return expanded;
}
