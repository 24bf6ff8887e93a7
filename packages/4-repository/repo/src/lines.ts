import { decodeText, readIfExists } from '@shoal/core';

/** The lines of `text` that are not blank, with spaces and tabs trimmed. */
export function linesOf(text: Buffer | undefined): string[] {
  const lines = text ? decodeText(text).split(/\r\n|\n|\r/) : [];
  return lines.map((line) => line.replace(/^[ \t]+|[ \t]+$/g, '')).filter(Boolean);
}

export function readLines(file: string): string[] {
  return linesOf(readIfExists(file));
}

/** Splits a line at its first space. */
export function splitLine(line: string): [first: string, rest: string] {
  const space = line.indexOf(' ');
  return space < 0 ? [line, ''] : [line.slice(0, space), line.slice(space + 1)];
}
