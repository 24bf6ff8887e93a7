import fs from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';

const SHARED_MEMORY = '/dev/shm';
const ROOM_NEEDED = 4 * 2 ** 30;

/** In a container it is often small, and may refuse to run the scripts that tests write. */
function isSharedMemoryUsable() {
  try {
    const { bavail, bsize } = fs.statfsSync(SHARED_MEMORY);
    fs.accessSync(SHARED_MEMORY, fs.constants.W_OK);
    return bavail * bsize >= ROOM_NEEDED && !/ \/dev\/shm \S+ \S*noexec/.test(fs.readFileSync('/proc/mounts', 'utf8'));
  } catch {
    return false;
  }
}

/** In memory, a sync waits for no disk. Set `TMPDIR` to test on another file system. */
const PARENT = !process.env.TMPDIR && isSharedMemoryUsable() ? SHARED_MEMORY : os.tmpdir();

export function makeTemporaryFolder(prefix: string, onDisk = false) {
  return fs.realpathSync(fs.mkdtempSync(join(onDisk ? os.tmpdir() : PARENT, prefix)));
}
