import type { Socket } from 'node:net';
import { basename } from 'node:path';
import { isSystemError } from '@shoal/core';
import { type Address, pathOf, type Sighting } from './address.ts';

/** The room in `sun_path` on macOS, which has the least. Node cuts a longer path short without a word. */
const LONGEST_SOCKET_PATH = 103;

/** Starts to connect. The caller has checked the folder. */
export function connectTo(address: Address | Sighting): Socket {
  const net = process.getBuiltinModule('node:net');
  const path = pathOf(address, 'sock');
  if (Buffer.byteLength(path) <= LONGEST_SOCKET_PATH) return net.connect(path);
  // The system call is made before `connect` returns, so nothing else sees this folder.
  const cwd = process.cwd();
  process.chdir(address.folder);
  try {
    return net.connect(basename(path));
  } finally {
    process.chdir(cwd);
  }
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
