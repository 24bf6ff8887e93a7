import fs from 'node:fs';
import { decodeText, encodeText, ShoalError } from '@shoal/core';
import { STDERR, STDIN, whenReady, writeNow } from './stream.ts';

const CTRL_C = 0x03;
const CTRL_D = 0x04;
const ENTER = [0x0a, 0x0d];
const BACKSPACE = [0x08, 0x7f];

/** Asks for one line at the terminal. A secret one is not echoed. */
export function ask(prompt: string, kind: 'plain' | 'secret'): string {
  if (kind === 'secret') process.stdin.setRawMode(true);
  try {
    writeNow(STDERR, encodeText(prompt));
    return readLine() ?? '';
  } finally {
    if (kind === 'secret') {
      process.stdin.setRawMode(false);
      writeNow(STDERR, encodeText('\n'));
    }
  }
}

/** Reads a line and not a byte more. `undefined` at the end of the input. */
export function readLine(): string | undefined {
  const typed: number[] = [];
  const key = Buffer.alloc(1);
  while (whenReady(() => fs.readSync(STDIN, key)) > 0) {
    const byte = key.readUInt8(0);
    if (byte === CTRL_C) throw new ShoalError('interrupted', 'interrupted!');
    if (byte === CTRL_D || ENTER.includes(byte)) return decodeText(Buffer.from(typed));
    if (BACKSPACE.includes(byte)) typed.splice(typed.findLastIndex(startsCharacter));
    else typed.push(byte);
  }
  return typed.length > 0 ? decodeText(Buffer.from(typed)) : undefined;
}

function startsCharacter(byte: number): boolean {
  return (byte & 0xc0) !== 0x80;
}
