import { pathToBytes } from '@shoal/core';
import type { Commit } from './history.ts';

const MODES = { '': '100644', x: '100755', l: '120000' };

/** The history as input for `git fast-import`. */
export function* fastImportStream(history: readonly Commit[]): Generator<Buffer | string> {
  for (const { author, time, message, written, removed } of history) {
    yield `commit refs/heads/main\ncommitter ${author} ${time} +0000\n`;
    yield* data(Buffer.from(`${message}\n`));
    for (const path of removed) yield* ['D ', pathToBytes(path), '\n'];
    for (const { path, flag, read } of written) {
      yield* [`M ${MODES[flag]} inline `, pathToBytes(path), '\n'];
      yield* data(read());
    }
  }
}

function data(bytes: Buffer) {
  return [`data ${bytes.length}\n`, bytes, '\n'];
}
