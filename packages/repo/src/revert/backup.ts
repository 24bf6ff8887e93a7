import fs from 'node:fs';
import { posix } from 'node:path';
import { type Context, encodeText, pathFromText, pathToText, type RepoPath } from '@shoal/core';
import { copyWorkingFile } from '@shoal/worktree';
import type { Repo } from '../repo.ts';
import type { EditOptions } from '../tracking/edit.ts';

/** Moves a file to `FILE.orig`, or to its own path below `ui.origbackuppath`. An earlier backup is replaced. */
export function backUp({ root, config }: Repo, path: RepoPath, show: EditOptions['show'], context: Context): void {
  const setting = config.get('ui.origbackuppath');
  const folder = setting && posix.resolve(root, setting);
  const text = pathToText(path);
  const backup = pathFromText(folder ? posix.relative(root, `${folder}/${text}`) : `${text}.orig`);
  if (folder) makeRoom(folder, text);
  context.emit({ kind: 'note', text: `saving current version of ${show(path)} as ${show(backup)}` });
  copyWorkingFile(root, path, backup, 'move');
}

/** An earlier backup may be a file where this one needs a folder, or the other way round. */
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
