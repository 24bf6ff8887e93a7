/** Tests of a file's bytes and of its name. */
import { type RepoPath, ShoalError } from '@shoal/core';

type ContentsTest = (contents: Buffer) => boolean;

const LINE_ENDS = new Map([
  ['dos', /\r\n/],
  ['win', /\r\n/],
  ['unix', /(?<!\r)\n/],
  ['mac', /\r(?!\n)/],
]);
const RESERVED_ON_WINDOWS =
  /[:*?"<>|]|[^ -\xff]|\\(\/|$)|(^|[/\\])(con|prn|aux|nul|com[1-9]|lpt[1-9])([./\\]|$)|[. ]([/\\]|$)/i;

export function isBinary(contents: Buffer): boolean {
  return contents.includes(0);
}

export function isPortable(path: RepoPath): boolean {
  return !RESERVED_ON_WINDOWS.test(path);
}

export function hasLineEnds(style: string): ContentsTest {
  return (contents) => !isBinary(contents) && (LINE_ENDS.get(style)?.test(contents.toString('latin1')) ?? false);
}

export function decodesAs(encoding: string): ContentsTest {
  // To a TextDecoder, ASCII is another name for Windows-1252.
  if (/^(us-)?ascii$/i.test(encoding)) return (contents) => contents.every((byte) => byte < 0x80);
  const decoder = decoderFor(encoding);
  return (contents) => {
    try {
      decoder.decode(contents);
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
