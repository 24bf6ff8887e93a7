/**
 * The Node client's reads and writes, which let its event loop turn. A call that blocked would miss a signal that came just
 * before it, and would not notice that the server has ended.
 */
import fs from 'node:fs';
import type { Socket } from 'node:net';
import { isSystemError } from '@shoal/core';
import { askQuestion, TypedLine } from '../process/prompt.ts';
import { isTerminal, READ_SIZE, readBlocking, STDIN } from '../process/streams.ts';

/** See `Surroundings.prompt`. */
export async function promptAsync(
  question: string,
  echo: 'shown' | 'hidden',
  signal: AbortSignal,
): Promise<string | undefined> {
  using _asked = askQuestion(question, echo);
  const line = new TypedLine();
  while (line.take(await read(line.key, signal)));
  return line.text;
}

export async function readAllAsync(signal: AbortSignal): Promise<Buffer> {
  const pieces: Buffer[] = [];
  const piece = Buffer.allocUnsafe(READ_SIZE);
  for (let size = await read(piece, signal); size > 0; size = await read(piece, signal))
    pieces.push(Buffer.from(piece.subarray(0, size)));
  return Buffer.concat(pieces);
}

/** It writes on a thread of Node's pool. `signal` cannot break off a write that has begun, but no other follows it. */
export async function writeAsync(fd: number, bytes: Uint8Array, signal: AbortSignal): Promise<void> {
  for (let written = 0; written < bytes.length && !signal.aborted; ) {
    written += await new Promise<number>((resolve, reject) =>
      fs.write(fd, bytes, written, (error, size) => {
        if (!error) resolve(size);
        else if (isSystemError(error, 'EAGAIN')) setTimeout(resolve, 1, 0);
        else reject(error);
      }),
    );
  }
}

/** Reads once from the standard input. `process.stdin` would read ahead, and take what is meant for the next reader. */
async function read(into: Buffer, signal: AbortSignal): Promise<number> {
  signal.throwIfAborted();
  const stats = fs.fstatSync(STDIN);
  if (!isTerminal(STDIN) && !stats.isFIFO() && !stats.isSocket()) return readBlocking(into);
  let input: Socket | undefined;
  let onAbort = () => {};
  return new Promise<number>((resolve, reject) => {
    const callback = (size: number) => {
      resolve(size);
      return false;
    };
    const options = { readable: true, writable: false, onread: { buffer: into, callback } };
    input = isTerminal(STDIN)
      ? new (process.getBuiltinModule('node:tty').ReadStream)(STDIN, options)
      : new (process.getBuiltinModule('node:net').Socket)({ ...options, fd: STDIN });
    input.on('end', () => resolve(0)).on('error', reject);
    input.resume();
    onAbort = () => reject(signal.reason);
    signal.addEventListener('abort', onAbort);
  }).finally(() => {
    signal.removeEventListener('abort', onAbort);
    // This leaves descriptor 0 open.
    input?.destroy();
  });
}
