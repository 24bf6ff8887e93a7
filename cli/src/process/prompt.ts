import { decodeText, encodeText, ShoalError } from '@shoal/core';
import { processStderr, readBlocking } from './streams.ts';

const CTRL_C = 0x03;
const CTRL_D = 0x04;
const ENTER = [0x0a, 0x0d];
const BACKSPACE = [0x08, 0x7f];

/** See `Surroundings.prompt`. */
export function promptUser(question: string, echo: 'shown' | 'hidden'): string | undefined {
  if (echo === 'hidden') process.stdin.setRawMode(true);
  try {
    processStderr.write(encodeText(question));
    return readLine();
  } finally {
    if (echo === 'hidden') {
      process.stdin.setRawMode(false);
      processStderr.write(encodeText('\n'));
    }
  }
}

/** Reads byte by byte, so that the rest of the input is left for the next reader. */
function readLine(): string | undefined {
  const typed: number[] = [];
  const key = Buffer.alloc(1);
  while (readBlocking(key) > 0) {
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
