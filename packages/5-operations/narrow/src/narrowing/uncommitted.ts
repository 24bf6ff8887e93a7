/** The work in one working copy that no changeset holds, as far as a narrowing concerns it. */
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { type Context, type RepoPath, type Scope, syncPath } from '@shoal/core';
import { filesChangedInBundle } from '@shoal/exchange';
import { STRIP_BACKUP_FOLDER } from '@shoal/history';
import { matchAll } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { listShelves, shelfFile } from '@shoal/rewrite';
import { workingStatus } from '@shoal/status';
import { StatSnapshot } from '@shoal/worktree';

export interface WorkingFiles {
  /** Every path in the dirstate. */
  readonly tracked: readonly RepoPath[];
  /** Their stats, from before they were compared. */
  readonly seen: StatSnapshot;
  /** Modified, added or removed. */
  readonly changed: readonly RepoPath[];
  readonly unknown: readonly RepoPath[];
  readonly ignored: readonly RepoPath[];
}

export async function examineFiles(repo: Repo, scope: Scope, context: Context): Promise<WorkingFiles> {
  const tracked = [...repo.dirstate.read().entries.keys()].filter((path) => scope.matches(path));
  const seen = new StatSnapshot(repo.workingCopy, tracked);
  const matcher = { ...matchAll(), always: false, matches: scope.matches, visit: scope.visit };
  const { modified, added, removed, unknown, ignored } = await workingStatus(
    repo,
    { matcher, scan: true, unknown: true, ignored: true },
    context,
  );
  return { tracked, seen, changed: [...modified, ...added, ...removed].sort(), unknown, ignored };
}

/** The names of the shelves that change a file in `scope`. */
export async function findShelves(repo: Repo, scope: Scope, context: Context): Promise<string[]> {
  const found: string[] = [];
  for (const { name } of listShelves(repo)) {
    const files = await filesChangedInBundle(repo, shelfFile(repo, name, 'hg'), context);
    if (files.some((path) => scope.matches(path))) found.push(name);
  }
  return found;
}

/** Copies working files, under their own paths, to a new folder beside the backup bundles. */
export function backUpFiles(repo: Repo, paths: readonly RepoPath[], context: Context): void {
  const disk = repo.workingCopy.view();
  const present = paths.filter((path) => disk.file(path));
  if (present.length === 0) return;
  const backups = join(repo.layout.hg, STRIP_BACKUP_FOLDER);
  fs.mkdirSync(backups, { recursive: true });
  const folder = fs.mkdtempSync(join(backups, 'narrow-edits-'));
  const inFolder = (path: string) => Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(path, 'latin1')]);
  const written = new Set<string>();
  for (const path of present) {
    const stats = disk.file(path);
    fs.mkdirSync(inFolder(dirname(path)), { recursive: true });
    if (stats?.isSymbolicLink()) fs.symlinkSync(disk.read(path, stats), inFolder(path));
    else {
      fs.copyFileSync(disk.systemPath(path), inFolder(path), fs.constants.COPYFILE_FICLONE);
      written.add(path);
    }
    for (let above = dirname(path); above !== '.'; above = dirname(above)) written.add(above);
  }
  for (const path of [...[...written].map(inFolder), folder, backups, repo.layout.hg]) syncPath(path);
  context.emit({ kind: 'status', text: `saved uncommitted changes to ${folder}` });
}
