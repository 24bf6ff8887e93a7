/** `.hg/bookmarks` has a line `<hex node> <name>` for each bookmark. `.hg/bookmarks.current` names the active one. */
import fs from 'node:fs';
import { join } from 'node:path';
import { encodeText, isNode, type Node, type Rev, readIfExists, ShoalError, writeAtomically } from '@shoal/core';
import {
  BOOKMARKS_IN_STORE,
  linesOf,
  otherWorkingCopies,
  type Repo,
  readLines,
  sharesBookmarks,
  splitLine,
} from '@shoal/repo';
import { isAncestor, type Transaction } from '@shoal/revlog';

const FILE = 'bookmarks';
const ACTIVE_FILE = 'bookmarks.current';

function locationOf(repo: Repo): 'store' | 'plain' {
  return repo.requirements.has(BOOKMARKS_IN_STORE) ? 'store' : 'plain';
}

function isFromSource(repo: Repo): boolean {
  return sharesBookmarks(repo.layout) && locationOf(repo) === 'plain';
}

export function bookmarksFile(repo: Repo): string {
  const { store, shared, hg } = repo.layout;
  return join(locationOf(repo) === 'store' ? store : isFromSource(repo) ? shared : hg, FILE);
}

function storedBookmarks(repo: Repo): Buffer | undefined {
  if (!isFromSource(repo)) return repo.store.readFile(locationOf(repo), FILE);
  const pending =
    repo.config.env.HG_PENDING === repo.root ? readIfExists(join(repo.layout.hg, `${FILE}.pending`)) : undefined;
  return pending ?? repo.store.openTransaction?.stagedFile('plain', FILE) ?? readIfExists(bookmarksFile(repo));
}

/** The bookmarks as the file lists them. Nodes are not looked up, so some may be unknown to the changelog. */
export function declaredBookmarks(repo: Repo): Map<string, Node> {
  const lines = linesOf(storedBookmarks(repo)).map(splitLine);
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

export function writeBookmarks(repo: Repo, transaction: Transaction, bookmarks: ReadonlyMap<string, Rev>): void {
  const sorted = [...bookmarks].sort(([a], [b]) => (a < b ? -1 : 1));
  const lines = sorted.map(([name, rev]) => `${repo.store.changelog.node(rev)} ${name}\n`);
  const contents = encodeText(lines.join(''));
  transaction.writeFile(locationOf(repo), FILE, contents);
  // The journal cannot name a file of the source, so that gets its copy once the transaction has committed.
  if (isFromSource(repo)) transaction.afterCommit(() => writeAtomically(bookmarksFile(repo), contents));
}

export function hasMovedBookmarks(repo: Repo, transaction: Transaction): boolean {
  return transaction.stagedFile(locationOf(repo), FILE) !== undefined;
}

/** Moves the bookmarks that the other working copies of the store keep for themselves. The caller holds the store's lock. */
export function moveBookmarksElsewhere(repo: Repo, moves: ReadonlyMap<Node, Node>): void {
  if (locationOf(repo) === 'store') return;
  for (const file of otherWorkingCopies(repo.layout).map(({ hg }) => join(hg, FILE))) {
    const before = readIfExists(file)?.toString('latin1') ?? '';
    const after = before.replace(/^\S+/gm, (node) => (isNode(node) && moves.get(node)) || node);
    if (after !== before) writeAtomically(file, Buffer.from(after, 'latin1'));
  }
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
