import { decodeText, encodeText, interruptedError } from '@shoal/core';
import { processStderr, readBlocking } from './streams.ts';

const CTRL_C = 0x03;
const CTRL_D = 0x04;
const ENTER = [0x0a, 0x0d];
const BACKSPACE = [0x08, 0x7f];

/** See `Surroundings.prompt`. */
export function promptUser(question: string, echo: 'shown' | 'hidden'): string | undefined {
  using _asked = askQuestion(question, echo);
  const line = new TypedLine();
  while (line.take(readBlocking(line.key)));
  return line.text;
}

/** Prints the question, and sets the terminal up for the answer until the result is disposed of. */
export function askQuestion(question: string, echo: 'shown' | 'hidden'): Disposable {
  if (echo === 'hidden') process.stdin.setRawMode(true);
  processStderr.write(encodeText(question));
  return {
    [Symbol.dispose]() {
      if (echo === 'shown') return;
      process.stdin.setRawMode(false);
      processStderr.write(encodeText('\n'));
    },
  };
}

/** An answer. It is read byte by byte, so that the rest of the input is left for the next reader. */
export class TypedLine {
  readonly key = Buffer.alloc(1);
  private readonly typed: number[] = [];
  private isEntered = false;

  /** It is `undefined` if the input ended before anything was typed. */
  get text(): string | undefined {
    return this.isEntered || this.typed.length > 0 ? decodeText(Buffer.from(this.typed)) : undefined;
  }

  /** Takes the result of a read into `key`, and returns whether the line goes on. */
  take(size: number): boolean {
    if (size === 0) return false;
    const byte = this.key.readUInt8(0);
    if (byte === CTRL_C) throw interruptedError();
    if (byte === CTRL_D || ENTER.includes(byte)) this.isEntered = true;
    else if (BACKSPACE.includes(byte)) this.typed.splice(this.typed.findLastIndex(startsCharacter));
    else this.typed.push(byte);
    return !this.isEntered;
  }
}

function startsCharacter(byte: number): boolean {
  return (byte & 0xc0) !== 0x80;
}
