/** Tests of a file's bytes and of its name. */
import { fileAsStrings, type RepoPath, ShoalError } from '@shoal/core';
import { isBinary } from '@shoal/delta';

type ContentsTest = (contents: Buffer) => boolean;

const DECODED_AT_ONCE = 16 << 20;
const LINE_ENDS = new Map([
  ['dos', /\r\n/],
  ['win', /\r\n/],
  ['unix', /(?<!\r)\n/],
  ['mac', /\r(?!\n)/],
]);
const RESERVED_ON_WINDOWS =
  /[:*?"<>|]|[^ -\xff]|\\(\/|$)|(^|[/\\])(con|prn|aux|nul|com[1-9]|lpt[1-9])([./\\]|$)|[. ]([/\\]|$)/i;

export function isPortable(path: RepoPath): boolean {
  return !RESERVED_ON_WINDOWS.test(path);
}

export function hasLineEnds(style: string): ContentsTest {
  const end = LINE_ENDS.get(style);
  return (contents) => end !== undefined && !isBinary(contents) && matchesContents(contents, end);
}

/** Whether `regexp` matches anywhere. A file too large for one string is searched in pieces, and no match spans two. */
export function matchesContents(contents: Buffer, regexp: RegExp): boolean {
  for (const text of fileAsStrings(contents, 'a file in the fileset')) if (regexp.test(text)) return true;
  return contents.length === 0 && regexp.test('');
}

export function decodesAs(encoding: string): ContentsTest {
  // To a TextDecoder, ASCII is another name for Windows-1252.
  if (/^(us-)?ascii$/i.test(encoding)) return (contents) => contents.every((byte) => byte < 0x80);
  const known = decoderFor(encoding).encoding;
  return (contents) => {
    const decoder = decoderFor(known);
    try {
      for (let at = 0; at < contents.length; at += DECODED_AT_ONCE)
        decoder.decode(contents.subarray(at, at + DECODED_AT_ONCE), { stream: true });
      decoder.decode();
      return true;
    } catch {
      return false;
    }
  };
}

function decoderFor(encoding: string) {
  try {
    return new TextDecoder(encoding.replace(/^latin[-_]/i, 'latin').replace(/^utf_/i, 'utf-'), { fatal: true });
  } catch (error) {
    throw new ShoalError('input', `unknown encoding '${encoding}'`, { cause: error });
  }
}
