import fs from 'node:fs';
import { posix } from 'node:path';
import { type Context, encodeText, pathFromText, pathToText, type RepoPath } from '@shoal/core';
import type { Repo } from '@shoal/repo';

/** Moves a file to its backup. An earlier backup is replaced. */
export function moveToBackup(repo: Repo, path: RepoPath, show: (path: RepoPath) => string, context: Context): void {
  const backup = prepareBackup(repo, path);
  context.emit({ kind: 'note', text: `saving current version of ${show(path)} as ${show(backup)}` });
  repo.workingCopy.copy(path, backup, 'move');
}

/**
 * Returns where a file's backup goes: `FILE.orig`, or the same path below `ui.origbackuppath`, where anything in the
 * way is removed.
 */
export function prepareBackup({ root, config }: Repo, path: RepoPath): RepoPath {
  const setting = config.get('ui.origbackuppath');
  const folder = setting && posix.resolve(root, setting);
  const text = pathToText(path);
  if (folder) makeRoom(folder, text);
  return pathFromText(folder ? posix.relative(root, `${folder}/${text}`) : `${text}.orig`);
}

/** Removes any earlier backup that is a file where this one needs a folder, or the other way round. */
function makeRoom(folder: string, path: string): void {
  let place = folder;
  for (const name of path.split('/')) {
    place += `/${name}`;
    const stats = fs.lstatSync(encodeText(place), { throwIfNoEntry: false });
    if (stats?.isDirectory() && place !== `${folder}/${path}`) continue;
    if (stats) fs.rmSync(encodeText(place), { recursive: true });
    return;
  }
}
