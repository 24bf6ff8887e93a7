import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { run } from '../../scripts/run.ts';

const SETTLE_MS = 6000;

/** Makes an empty folder for the runs' workspaces. */
export function resetRunsFolder(dir: string): void {
  fs.rmSync(dir, { recursive: true, force: true });
  fs.mkdirSync(dir);
  // ext4 without a journal steps over just-freed inodes one by one, which slows the run after a big delete. This flag
  // has it spread the workspaces over the disk, away from those inodes. Other file systems refuse it and need nothing.
  spawnSync('chattr', ['+T', dir], { stdio: 'ignore' });
}

/** Waits out earlier writes and deletes, so that the next command does not pay for them. */
export async function settleDisk(): Promise<void> {
  run('sync', []);
  await setTimeout(SETTLE_MS);
}

/** The bytes of the blocks in use, which is much more than the sum of sizes where files are small. */
export function sizeOnDisk(path: string): number {
  return Number.parseInt(run('du', ['--summarize', '--block-size=1', path]), 10);
}
