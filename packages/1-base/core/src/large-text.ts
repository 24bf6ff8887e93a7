/**
 * A file may be larger than Node's longest string, and its lines may overflow Node's heap, which ends the process.
 * Strings here have one char for each byte. Node keeps large ones outside the heap until they are joined or changed.
 */
import { ShoalError } from './error.ts';
import { LONGEST_STRING, MAX_LINES } from './limits.ts';
import { formatSize } from './text.ts';

const NEWLINE = 0x0a;
/** A text this small fits in any heap, so its lines are not counted. */
const SMALL_BYTES = 256 << 10;
/** The share of the heap that lines may fill. The rest is for the program and the garbage collector. */
const USABLE_HEAP = 0.75;

/** The heap bytes that one line needs during a diff, not counting its text. */
export const COMPARED_LINE_BYTES = 200;

/** The whole file as one string. `name` is for the error. */
export function fileAsString(contents: Buffer, name: string): string {
  if (contents.length <= LONGEST_STRING) return contents.toString('latin1');
  const limit = formatSize(LONGEST_STRING);
  throw new ShoalError(
    'unsupported',
    `${name} is larger than ${limit}, the limit for a text that is read in one piece`,
  );
}

/** The file in as few strings as can hold it. Each ends with a whole line. */
export function* fileAsStrings(contents: Buffer, name: string, longest = LONGEST_STRING): Generator<string> {
  for (let start = 0; start < contents.length; ) {
    const isLast = contents.length - start <= longest;
    const end = isLast ? contents.length : contents.lastIndexOf(NEWLINE, start + longest - 1) + 1;
    if (end <= start)
      throw new ShoalError('unsupported', `${name} has a line of more than ${formatSize(longest)}, which is the limit`);
    yield contents.toString('latin1', start, end);
    start = end;
  }
}

/** How many lines fit in the heap beside `bytes` of text, if each needs `lineBytes`. */
export function roomForLines(bytes: number, lineBytes: number): number {
  const heap = process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit;
  return Math.max(Math.min(Math.floor((heap * USABLE_HEAP - bytes) / lineBytes), MAX_LINES), 0);
}

export function tooManyLines(name: string, room: number): ShoalError {
  return new ShoalError('unsupported', `${name} is too large: the limit here is ${room} lines`, {
    hint: room < MAX_LINES ? 'NODE_OPTIONS=--max-old-space-size=MEGABYTES gives Node more memory' : undefined,
  });
}

/** Throws unless the lines of all of `versions` fit the heap at once. */
export function requireRoomForLines(versions: readonly Buffer[], name: string, lineBytes = COMPARED_LINE_BYTES): void {
  const bytes = versions.reduce((sum, { length }) => sum + length, 0);
  if (bytes <= SMALL_BYTES) return;
  const room = roomForLines(bytes, lineBytes);
  if (bytes <= room) return;
  let lines = 0;
  for (const contents of versions) {
    for (let start = 0; start < contents.length; start = contents.indexOf(NEWLINE, start) + 1 || contents.length)
      if (++lines > room) throw tooManyLines(name, room);
  }
}
