import fs from 'node:fs';
import type { Socket } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { isSystemError } from '@shoal/core';
import { type DaemonAddress, daemonFilePath } from './address.ts';

/** The room in `sun_path` on macOS, which has the least. Node silently truncates a longer path. */
const LONGEST_SOCKET_PATH = 103;
const OWN_DESCRIPTORS = '/proc/self/fd';

/** Starts to connect. The caller must have checked the folder with `ensurePrivateFolder`. */
export function connectTo(address: DaemonAddress): Socket {
  return connectToPath(daemonFilePath(address, 'sock'));
}

/** Starts to connect to a socket whose path may be of any length. */
export function connectToPath(path: string): Socket {
  const net = process.getBuiltinModule('node:net');
  if (Buffer.byteLength(path) <= LONGEST_SOCKET_PATH) return net.connect(path);
  // The alias can go at once, because the system call is made before `connect` returns. `chdir` is no alternative,
  // because a worker thread cannot call it.
  using alias = shortAlias(dirname(path));
  return net.connect(join(alias.path, basename(path)));
}

/** A short path to a folder. */
function shortAlias(folder: string): Disposable & { readonly path: string } {
  if (fs.existsSync(OWN_DESCRIPTORS)) {
    const fd = fs.openSync(folder, 'r');
    return { path: `${OWN_DESCRIPTORS}/${fd}`, [Symbol.dispose]: () => fs.closeSync(fd) };
  }
  const parent = fs.mkdtempSync('/tmp/shoal-link-');
  const path = join(parent, 'folder');
  fs.symlinkSync(folder, path);
  return { path, [Symbol.dispose]: () => fs.rmSync(parent, { recursive: true }) };
}

/**
 * Whether a failure to connect means that no process listens. A frozen daemon with a full backlog still counts as
 * listening.
 */
export function meansAbsent(error: unknown): boolean {
  return isSystemError(error, 'ENOENT', 'ECONNREFUSED', 'ENOTSOCK');
}

/** The kernel accepts connections for any live process, so this works even if the daemon is frozen. */
export function isListening(address: DaemonAddress): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connectTo(address);
    socket.on('error', (error) => resolve(!meansAbsent(error)));
    socket.on('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}
