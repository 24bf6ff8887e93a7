/**
 * A file revision's stored text, which its node hashes, is its contents after an optional header:
 *
 *     \1\n  copy: <path>\n  copyrev: <hex node>\n  \1\n  <contents>
 *
 * Contents that start with `\1\n` themselves get an empty header, so that the two cannot be confused.
 */
import { ShoalError } from './error.ts';
import { parseNode } from './node.ts';
import { type FileKey, pathFromLatin1 } from './path.ts';
import { encodeText } from './text.ts';

const MARK = '\x01\n';
const TOMBSTONE_START = `${MARK}censored:`;

function hasMark(bytes: Buffer): boolean {
  return bytes[0] === 1 && bytes[1] === 0x0a;
}

export function toStoredText(contents: Buffer, copiedFrom?: FileKey): Buffer {
  if (!copiedFrom && !hasMark(contents)) return contents;
  const fields = copiedFrom ? `copy: ${copiedFrom.path}\ncopyrev: ${copiedFrom.node}\n` : '';
  return Buffer.concat([Buffer.from(MARK + fields + MARK, 'latin1'), contents]);
}

function headerSize(text: Buffer): number {
  if (!hasMark(text)) return 0;
  const end = text.indexOf(MARK, MARK.length, 'latin1');
  if (end < 0) throw new ShoalError('corrupt', 'a file revision has a copy header with no end');
  return end + MARK.length;
}

export function fileContents(text: Buffer): Buffer {
  return text.subarray(headerSize(text));
}

/** The text that takes the place of a censored revision. `reason` is one line. */
export function encodeTombstone(reason: string): Buffer {
  return encodeText(`${TOMBSTONE_START} ${reason}\n${MARK}`);
}

/** Whether `text` is what hg puts in the place of a censored revision: a header with the field `censored`, and padding. */
export function isTombstone(text: Buffer): boolean {
  return text.toString('latin1', 0, TOMBSTONE_START.length) === TOMBSTONE_START;
}

export function copySource(text: Buffer): FileKey | undefined {
  const header = text.toString('latin1', 0, headerSize(text));
  const path = /\ncopy: ([^\n]*)\n/.exec(header)?.[1];
  const node = /\ncopyrev: ([^\n]*)\n/.exec(header)?.[1];
  if (path === undefined || node === undefined) return undefined;
  return { path: pathFromLatin1(path), node: parseNode(node, 'copy header') };
}
