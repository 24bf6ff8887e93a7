import { decodeText, pathFromLatin1, readIfExists } from '@shoal/core';
import type { FileDiff } from '../diff/format.ts';
import type { Repo } from '../repo.ts';
import { shelfFile } from './shelves.ts';

export interface ShelfPatch {
  /** The first line of the message. */
  readonly summary: string;
  /** The rest of the message, and the blank line after it. */
  readonly remainder: string;
  readonly files: readonly FileDiff[];
}

const FILE_START = /^(?=diff --git a\/)/m;

/** Reads a shelf for display, from its patch alone. So it fetches nothing. */
export function readShelfPatch(repo: Repo, name: string): ShelfPatch {
  const text = readIfExists(shelfFile(repo, name, 'patch'))?.toString('latin1') ?? '';
  const [preamble = '', ...files] = text.split(FILE_START);
  const message = decodeText(Buffer.from(preamble.replace(/^(#.*\n)*/, ''), 'latin1'));
  const [summary = ''] = message.split('\n', 1);
  return { summary: summary.trimEnd(), remainder: message.slice(summary.length + 1), files: files.map(parseFile) };
}

function parseFile(text: string): FileDiff {
  const lines = text.split(/(?<=\n)/);
  const bodyStart = lines.findIndex((line) => line.startsWith('@@') || line.startsWith('GIT binary patch'));
  const header = bodyStart < 0 ? lines : lines.slice(0, bodyStart);
  const field = (pattern: RegExp) => header.map((line) => pattern.exec(line)?.[1]).find(Boolean);
  const path = field(/^(?:rename|copy) to (.*)\n/s) ?? field(/^diff --git a\/(.*) b\/\1\n/s) ?? '';
  const renamedFrom = field(/^rename from (.*)\n/s);
  const body = lines.slice(header.length);
  return {
    path: pathFromLatin1(path),
    renamedFrom: renamedFrom === undefined ? undefined : pathFromLatin1(renamedFrom),
    header,
    body,
    isBinary: body[0]?.startsWith('GIT') ?? false,
  };
}
