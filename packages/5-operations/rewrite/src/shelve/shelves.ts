/**
 * A shelf is a changeset that is kept outside the history, in three files of `.hg/shelved/`:
 *
 *     NAME.hg        a bundle of it and its unpublished ancestors
 *     NAME.patch     its export, in git's format
 *     NAME.shelve    node=<hex node>
 *
 * As with hg, a shallow clone keeps the shelf's file revisions in its own store and not in the bundle.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Context, ifExists, isNode, type Node, ShoalError, syncPath, writeAtomically } from '@shoal/core';
import { type Repo, readLines, runOperation } from '@shoal/repo';

const SHELVES = 'shelved';
const BACKUPS = 'shelve-backup';
const PARTS = ['hg', 'patch', 'shelve'] as const;

export interface Shelf {
  readonly name: string;
  readonly madeMs: number;
}

export function shelfFile(repo: Repo, name: string, part: (typeof PARTS)[number], folder = SHELVES): string {
  return join(repo.layout.hg, folder, `${name}.${part}`);
}

/** Newest first. */
export function listShelves(repo: Repo, folder = SHELVES): Shelf[] {
  const files = ifExists(() => fs.readdirSync(join(repo.layout.hg, folder))) ?? [];
  const shelves = [...new Set(files.map((file) => file.replace(/\.[^.]*$/, '')))].flatMap((name) => {
    const [bundle, patch, info] = PARTS.map((part) =>
      fs.statSync(shelfFile(repo, name, part, folder), { throwIfNoEntry: false }),
    );
    // Shelves from old versions of hg have no `.shelve` file.
    const stats = info ?? (bundle && patch);
    return stats ? { name, madeMs: stats.mtimeMs } : [];
  });
  return shelves.sort((a, b) => b.madeMs - a.madeMs || (a.name < b.name ? 1 : -1));
}

export function hasShelf(repo: Repo, name: string): boolean {
  return listShelves(repo).some((shelf) => shelf.name === name);
}

export function requireShelf(repo: Repo, name: string): void {
  if (!hasShelf(repo, name)) throw new ShoalError('not-found', `shelved change '${name}' not found`);
}

/** Checks the name that the user chose, or else makes one from `label`. */
export function nameForShelf(repo: Repo, chosen: string | undefined, label: string): string {
  const taken = new Set(listShelves(repo).map(({ name }) => name));
  if (chosen !== undefined) {
    if (taken.has(chosen)) throw new ShoalError('input', `a shelved change named '${chosen}' already exists`);
    if (/[/\\]/.test(chosen)) throw new ShoalError('input', 'shelved change names can not contain slashes');
    if (chosen.startsWith('.')) throw new ShoalError('input', "shelved change names can not start with '.'");
    if (/[\n\r]/.test(chosen)) throw new ShoalError('input', 'shelved change names can not contain line breaks');
    return chosen;
  }
  const stem = label.replace(/[/\\]|^\./g, '_');
  let name = stem;
  for (let number = 1; taken.has(name); number++) name = `${stem}-${String(number).padStart(2, '0')}`;
  return name;
}

export function makeShelfFolder(repo: Repo): void {
  if (fs.mkdirSync(join(repo.layout.hg, SHELVES), { recursive: true })) syncPath(repo.layout.hg);
}

export function writeShelfNode(repo: Repo, name: string, node: Node): void {
  writeAtomically(shelfFile(repo, name, 'shelve'), Buffer.from(`node=${node}\n`));
}

export function readShelfNode(repo: Repo, name: string): Node | undefined {
  return readLines(shelfFile(repo, name, 'shelve'))
    .map((line) => line.replace(/^node=/, ''))
    .find(isNode);
}

/** Moves a shelf to the backup folder, where the newest `shelve.maxbackups` are kept. */
export function moveShelfToBackup(repo: Repo, name: string): void {
  fs.mkdirSync(join(repo.layout.hg, BACKUPS), { recursive: true });
  const isTaken = (candidate: string) => PARTS.some((part) => fs.existsSync(shelfFile(repo, candidate, part, BACKUPS)));
  let backup = name;
  for (let number = 1; isTaken(backup); number++) backup = `${name}-${number}`;
  for (const part of PARTS.toReversed()) {
    ifExists(() => fs.renameSync(shelfFile(repo, name, part), shelfFile(repo, backup, part, BACKUPS)));
  }
  for (const old of listShelves(repo, BACKUPS).slice(repo.config.get('shelve.maxbackups'))) {
    for (const part of PARTS) fs.rmSync(shelfFile(repo, old.name, part, BACKUPS), { force: true });
  }
}

/** Puts the shelf `from` in the place of the shelf `to`. */
export function replaceShelf(repo: Repo, from: string, to: string): void {
  for (const part of PARTS) fs.renameSync(shelfFile(repo, from, part), shelfFile(repo, to, part));
}

/** Without `names`, deletes every shelf. */
export async function deleteShelves(repo: Repo, names: readonly string[] | undefined, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    for (const name of names ?? listShelves(repo).map((shelf) => shelf.name)) {
      requireShelf(repo, name);
      moveShelfToBackup(repo, name);
    }
  });
}
