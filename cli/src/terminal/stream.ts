import fs from 'node:fs';
import { isSystemError, ShoalError } from '@shoal/core';

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

const DEFAULT_COLUMNS = 80;

/** Repeats a read or write that would block: a parent process may have left its pipe or terminal non-blocking. */
export function whenReady(transfer: () => number): number {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      // Ctrl-C breaks off a read that waits, as at a prompt.
      if (isSystemError(error, 'EINTR')) throw new ShoalError('interrupted', 'interrupted!');
      if (!isSystemError(error, 'EAGAIN')) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)), 0, 0, 1);
    }
  }
}

/** Writes at once and in order, so a slow reader holds the command back instead of filling its memory. */
export function writeNow(fd: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length; ) written += whenReady(() => fs.writeSync(fd, bytes, written));
}

export function isTerminal(fd: number): boolean {
  // Asking `node:tty` loads the stream modules, which a command that prints to a pipe never needs.
  return fs.fstatSync(fd).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(fd);
}

export function columnsOf(fd: typeof STDOUT | typeof STDERR): number {
  const stream = () => (fd === STDOUT ? process.stdout : process.stderr);
  return (isTerminal(fd) && stream().columns) || DEFAULT_COLUMNS;
}
