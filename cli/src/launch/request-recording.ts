import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { describeRuntime, RECORDING_MARK, runtimeFolders } from '@shoal/bytecode';
import { spawnDetached } from '@shoal/core';

/** A recording that failed, or was killed, is tried again after this long. */
const RETRY_MS = 10 * 60_000;
const FOLDER_MODE = 0o755;

/** Starts a process that records bytecode for this Node, unless one runs, and does not wait for it. */
export function requestRecording(packageFolder: string): void {
  for (const folder of runtimeFolders(packageFolder, describeRuntime(), process.env)) {
    try {
      // Under sudo, the home folder may still be the user's, who could not remove what root leaves there.
      if (ownerOf(folder) !== process.geteuid?.()) continue;
      if (claim(folder)) startRecorder(packageFolder, folder);
      return;
    } catch {
      // A folder that cannot be written costs only speed.
    }
  }
}

/** The owner of the folder, or of the nearest one above it that exists. */
function ownerOf(folder: string): number {
  return fs.statSync(folder, { throwIfNoEntry: false })?.uid ?? ownerOf(dirname(folder));
}

function claim(folder: string): boolean {
  const mark = join(folder, RECORDING_MARK);
  const markedAt = fs.statSync(mark, { throwIfNoEntry: false })?.mtimeMs;
  if (markedAt !== undefined && Math.abs(Date.now() - markedAt) < RETRY_MS) return false;
  fs.mkdirSync(folder, { recursive: true, mode: FOLDER_MODE });
  try {
    fs.writeFileSync(mark, '', { flag: markedAt === undefined ? 'wx' : 'w' });
    return true;
  } catch (error) {
    if (markedAt === undefined && fs.existsSync(mark)) return false;
    throw error;
  }
}

function startRecorder(packageFolder: string, folder: string): void {
  const { NODE_OPTIONS: _, ...env } = process.env;
  const args = [join(packageFolder, 'warm-up.cjs'), folder];
  spawnDetached({ file: process.execPath, args, cwd: '/', env })
    .on('error', () => {})
    .unref();
}
