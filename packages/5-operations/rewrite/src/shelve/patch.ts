import { decodeText, pathFromLatin1, readIfExists, requireRoomForLines } from '@shoal/core';
import { linesOfFile } from '@shoal/delta';
import type { FileDiff } from '@shoal/inspect';
import type { Repo } from '@shoal/repo';
import { shelfFile } from './shelves.ts';

export interface ShelfPatch {
  /** The first line of the message. */
  readonly summary: string;
  /** The rest of the message, and the blank line after it. */
  readonly remainder: string;
  readonly files: () => FileDiff[];
}

const FILE_START = '\ndiff --git a/';

/** Reads a shelf for display. It uses only the patch file, and so fetches nothing. */
export function readShelfPatch(repo: Repo, name: string): ShelfPatch {
  const bytes = readIfExists(shelfFile(repo, name, 'patch')) ?? Buffer.alloc(0);
  const endAfter = (start: number) => bytes.indexOf(FILE_START, start) + 1 || bytes.length;
  const preamble = bytes.toString('latin1', 0, endAfter(0));
  const message = decodeText(Buffer.from(preamble.replace(/^(#.*\n)*/, ''), 'latin1'));
  const [summary = ''] = message.split('\n', 1);
  const files = (): FileDiff[] => {
    requireRoomForLines([bytes], `the shelf ${name}`);
    const parsed: FileDiff[] = [];
    for (let start = preamble.length; start < bytes.length; start = endAfter(start))
      parsed.push(parseFile(linesOfFile(bytes.subarray(start, endAfter(start)), `the shelf ${name}`)));
    return parsed;
  };
  return { summary: summary.trimEnd(), remainder: message.slice(summary.length + 1), files };
}

function parseFile(lines: readonly string[]): FileDiff {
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
