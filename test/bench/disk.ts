import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { run } from '../../scripts/run.ts';

/** For this long, ext4 avoids an inode that was freed. */
const SETTLE_MS = 6000;
let lastRemoval = 0;

/** Makes an empty folder for the runs' workspaces. */
export function resetRunsFolder(dir: string): void {
  removeFolder(dir);
  fs.mkdirSync(dir, { recursive: true });
  // ext4 without a journal steps over just-freed inodes one by one, which slows the run after a big delete. This flag
  // has it spread the workspaces over the disk, away from those inodes. Other file systems refuse it and need nothing.
  spawnSync('chattr', ['+T', dir], { stdio: 'ignore' });
}

export function removeFolder(dir: string): void {
  run('rm', ['--recursive', '--force', dir]);
  lastRemoval = Date.now();
}

/** Waits out earlier writes and deletes, so that the next command does not pay for them. */
export async function settleDisk(): Promise<void> {
  run('sync', []);
  await setTimeout(Math.max(0, lastRemoval + SETTLE_MS - Date.now()));
}

/** Brings its files into memory, from which a virtual machine may have dropped them. */
export function warmFolder(dir: string): void {
  run('sh', ['-c', 'find . -type f -exec cat {} + >/dev/null'], { cwd: dir });
}

/** The bytes of the blocks in use, which is much more than the sum of sizes where files are small. */
export function sizeOnDisk(path: string): number {
  return Number.parseInt(run('du', ['--summarize', '--block-size=1', path]), 10);
}
