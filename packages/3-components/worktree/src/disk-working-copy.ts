import fs from 'node:fs';
import { pathOnDisk } from '@shoal/core';
import { copyWorkingFile } from './disk/copy.ts';
import { respell } from './disk/respell.ts';
import { DiskView } from './disk/view.ts';
import {
  moveIntoPlace,
  prepareFolders,
  removeIfFiles,
  removeWorkingFiles,
  setExecutable,
  writeWorkingFile,
} from './disk/write.ts';
import { scan } from './scan/scan.ts';
import { walk } from './scan/walk.ts';
import type { WorkingCopy } from './working-copy.ts';

/** The working copy at `root` on an ordinary file system. It holds no state, so a worker thread can create its own. */
export function diskWorkingCopy(root: string): WorkingCopy {
  return {
    view: () => new DiskView(root),
    scan: (options, signal) => scan(root, options, signal),
    walk: (starts, visitor, signal) => walk(root, starts, visitor, signal),
    prepareFolders: (paths) => prepareFolders(root, paths),
    write: (file, contents) => writeWorkingFile(root, file, contents),
    moveIntoPlace: (file, draft) => moveIntoPlace(root, file, draft),
    copy: (from, to, how) => copyWorkingFile(root, from, to, how),
    respell: (from, to) => respell(root, from, to),
    setMode: (path, mode) => fs.chmodSync(pathOnDisk(root, path), mode),
    setExecutable: (path, executable) => setExecutable(root, path, executable),
    remove: (paths, expectedOf) => removeWorkingFiles(root, paths, expectedOf),
    removeIfFiles: (paths, expectedOf) => removeIfFiles(root, paths, expectedOf),
    removeOne: (path, kind) => (kind === 'file' ? fs.unlinkSync : fs.rmdirSync)(pathOnDisk(root, path)),
  };
}
