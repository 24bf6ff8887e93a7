import fs from 'node:fs';
import { childPath, parentPath, pathOnDisk, type RepoPath, uniqueSuffix } from '@shoal/core';
import { DiskSpelling } from '../folding/spelling.ts';
import { DiskView } from './view.ts';

export function respell(root: string, from: RepoPath, to: RepoPath): void {
  if (from === to) return;
  respell(root, parentPath(from), parentPath(to));
  const [old, wanted] = [from, to].map((path) => path.slice(path.lastIndexOf('/') + 1));
  const isDone = () => new DiskSpelling(new DiskView(root)).nameOf(to) === wanted;
  if (old === wanted || isDone()) return;
  fs.renameSync(pathOnDisk(root, from), pathOnDisk(root, to));
  if (isDone()) return;
  // Linux treats renaming a file onto itself as a success and keeps the old spelling, so go through a temporary name.
  const interim = pathOnDisk(root, childPath(parentPath(to), `.rename-${uniqueSuffix()}`));
  fs.renameSync(pathOnDisk(root, from), interim);
  fs.renameSync(interim, pathOnDisk(root, to));
}
