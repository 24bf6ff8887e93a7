import { layoutOf } from '@shoal/core';
import { DirstateFile } from '@shoal/worktree';

/** The dirstate of the working copy at `root`, as it is on the disk now. */
export function readDirstate(root: string) {
  using file = new DirstateFile(layoutOf(root));
  return file.read();
}
