import fs from 'node:fs';
import type { Readable, Writable } from 'node:stream';
import { interruptedError, isSystemError } from '@shoal/core';
import { DEFAULT_COLUMNS, type InputStream, type OutputStream } from '@shoal/terminal';

/** The standard streams of this process. They use the file descriptors, since Node's stream objects are slow to load. */

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;
export const READ_SIZE = 64 << 10;

export const processStdin: InputStream = {
  isTerminal: () => isTerminal(STDIN),
  read: readBlocking,
  readAll() {
    const pieces: Buffer[] = [];
    for (;;) {
      const piece = Buffer.allocUnsafe(READ_SIZE);
      const size = readBlocking(piece);
      if (size === 0) return Buffer.concat(pieces);
      pieces.push(piece.subarray(0, size));
    }
  },
};
export const processStdout = outputStream(STDOUT, () => process.stdout);
export const processStderr = outputStream(STDERR, () => process.stderr);

function outputStream(fd: number, nodeStream: () => NodeJS.WriteStream): OutputStream {
  return {
    isTerminal: () => isTerminal(fd),
    columns: () => (isTerminal(fd) && nodeStream().columns) || DEFAULT_COLUMNS,
    write: (bytes) => writeBlocking(fd, bytes),
  };
}

export function openStreams(): { input: Readable; output: Writable } {
  const stats = fs.fstatSync(STDOUT);
  if (!stats.isFIFO() && !stats.isSocket()) return { input: process.stdin, output: process.stdout };
  // Node's own stream blocks on a full pipe, and a client that writes many requests before it reads would then hang.
  const output = new (process.getBuiltinModule('node:net').Socket)({ fd: STDOUT, readable: false });
  return { input: process.stdin, output };
}

/** Reads from the standard input, and gives 0 at its end. */
export function readBlocking(into: Buffer): number {
  return whenReady(() => fs.readSync(STDIN, into));
}

export function writeBlocking(fd: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length; ) written += whenReady(() => fs.writeSync(fd, bytes, written));
}

/** Repeats a read or write that would block: a parent process may have left its pipe or terminal non-blocking. */
function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      // Ctrl-C breaks off a read that waits, as at a prompt.
      if (isSystemError(error, 'EINTR')) throw interruptedError();
      if (!isSystemError(error, 'EAGAIN')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)), 0, 0, 1);
    }
  }
}

export function isTerminal(fd: number): boolean {
  // Asking `node:tty` loads the stream modules, which a command that prints to a pipe never needs.
  return fs.fstatSync(fd).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(fd);
}
