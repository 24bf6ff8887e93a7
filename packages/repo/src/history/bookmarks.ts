/** `.hg/bookmarks` has a line `<hex node> <name>` for each bookmark. `.hg/bookmarks.current` names the active one. */
import fs from 'node:fs';
import { join } from 'node:path';
import { encodeText, isNode, type Rev, writeAtomically } from '@shoal/core';
import type { Transaction } from '@shoal/revlog';
import type { Repo } from '../repo.ts';
import { readLines, splitLine } from './lines.ts';

const FILE = 'bookmarks';
const ACTIVE_FILE = 'bookmarks.current';

/** As in hg, one whose changeset is gone does not count. */
export function readBookmarks(repo: Repo): Map<string, Rev> {
  const bookmarks = new Map<string, Rev>();
  for (const [node, name] of readLines(join(repo.hgFolder, FILE)).map(splitLine)) {
    const rev = isNode(node) && name !== '' ? repo.store.changelog.find(node) : undefined;
    if (rev !== undefined) bookmarks.set(name, rev);
  }
  return bookmarks;
}

export function writeBookmarks(repo: Repo, transaction: Transaction, bookmarks: ReadonlyMap<string, Rev>): void {
  const sorted = [...bookmarks].sort(([a], [b]) => (a < b ? -1 : 1));
  const lines = sorted.map(([name, rev]) => `${repo.store.changelog.node(rev)} ${name}\n`);
  transaction.writeFile('plain', FILE, encodeText(lines.join('')));
}

export function activeBookmark(repo: Repo): string | undefined {
  const [name] = readLines(join(repo.hgFolder, ACTIVE_FILE));
  return name !== undefined && readBookmarks(repo).has(name) ? name : undefined;
}

export function setActiveBookmark(repo: Repo, name: string | undefined): void {
  const file = join(repo.hgFolder, ACTIVE_FILE);
  if (name === undefined) fs.rmSync(file, { force: true });
  else writeAtomically(file, encodeText(name));
}

/** `main@default` and `main@1` are the forms that `main` takes where it diverged from a server's. */
export function withoutSuffix(name: string): string {
  return name.split('@', 1)[0] ?? name;
}

export function isDivergent(name: string): boolean {
  return name.includes('@') && !name.endsWith('@');
}
