import fs from 'node:fs';
import type { Socket } from 'node:net';
import { basename, join } from 'node:path';
import { isSystemError } from '@shoal/core';
import { type Address, pathOf, type Sighting } from './address.ts';

/** The room in `sun_path` on macOS, which has the least. Node cuts a longer path short without a word. */
const LONGEST_SOCKET_PATH = 103;
const OWN_DESCRIPTORS = '/proc/self/fd';

/** Starts to connect. The caller has checked the folder. */
export function connectTo(address: Address | Sighting): Socket {
  const net = process.getBuiltinModule('node:net');
  const path = pathOf(address, 'sock');
  if (Buffer.byteLength(path) <= LONGEST_SOCKET_PATH) return net.connect(path);
  // The system call is made before `connect` returns. Changing into the folder would not do: a worker thread may not.
  using alias = shortAlias(address.folder);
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

/** Whether a failure to connect means that no process has the socket. A frozen one with a full backlog still does. */
export function meansAbsent(error: unknown): boolean {
  return isSystemError(error, 'ENOENT', 'ECONNREFUSED', 'ENOTSOCK');
}

/** The kernel answers for a process that is alive, so this needs no help from the daemon. */
export function isListening(address: Address): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connectTo(address);
    socket.on('error', (error) => resolve(!meansAbsent(error)));
    socket.on('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}
