import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import {
  explainSystemError,
  ignoringError,
  NODE_SIZE,
  type Node,
  readIfExists,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import type { DirstateEntries } from '../entries.ts';
import { type Docket, dataFileName, encodeDocket, parseDocket } from './docket.ts';
import { EMPTY_TREE, extendTree } from './write.ts';

/** The second name that a commit gives the data file, for `rollback`. */
const UNDO_LINK = 'undo.dirstate.v2-data';
const ID_BYTES = 4;

/** `undefined` if the file has gone, as it does when a writer replaces it after the docket was read. */
export function readDataFile(folder: string, docket: Docket): Buffer | undefined {
  const file = join(folder, dataFileName(docket));
  const data = readIfExists(file);
  if (data && data.length < docket.size)
    throw new ShoalError('corrupt', `${file}: expected ${docket.size} bytes, found ${data.length}`);
  return data?.subarray(0, docket.size);
}

export interface TreeWrite {
  readonly p1: Node;
  readonly p2: Node;
  readonly entries: DirstateEntries;
  /** Whether the file on disk differs from `entries` only at their edited paths. */
  readonly isCurrent: boolean;
  readonly now: number;
}

/** Writes the data file, and then the docket at `file`. It appends where it can, since readers may have the file open. */
export function writeTree(folder: string, file: string, { p1, p2, entries, isCurrent, now }: TreeWrite): void {
  const bytes = readIfExists(file);
  const old = bytes && ignoringError('corrupt', () => parseDocket(bytes, file));
  const data = old && isCurrent && mayAppend(folder, old) && readDataFile(folder, old);
  if (old && data) {
    const edits = entries.editedPaths().map((path) => [path, entries.get(path)] as const);
    const { added, tree } = extendTree(data, old, edits, now);
    if (added.length > 0) writeDurablyAt(join(folder, dataFileName(old)), old.size, added);
    writeAtomically(file, encodeDocket({ ...old, ...tree, p1, p2 }));
    return;
  }
  const { added, tree } = extendTree(Buffer.alloc(0), EMPTY_TREE, [...entries], now);
  const id = randomBytes(ID_BYTES).toString('hex');
  writeAtomically(join(folder, dataFileName({ id })), added);
  writeAtomically(file, encodeDocket({ ...tree, p1, p2, id, ignoreHash: Buffer.alloc(NODE_SIZE) }));
  if (old) fs.rmSync(join(folder, dataFileName(old)), { force: true });
}

/** Not if half of the file is unreachable, nor if a copy of the clone has a hard link to it and would append too. */
function mayAppend(folder: string, docket: Docket): boolean {
  const [data, undo] = [dataFileName(docket), UNDO_LINK].map((name) =>
    fs.statSync(join(folder, name), { throwIfNoEntry: false }),
  );
  return docket.unreachable * 2 <= docket.size && data?.nlink === (undo?.ino === data?.ino ? 2 : 1);
}

function writeDurablyAt(file: string, offset: number, bytes: Buffer): void {
  const fd = fs.openSync(file, 'r+');
  try {
    for (let done = 0; done < bytes.length; ) done += fs.writeSync(fd, bytes, done, undefined, offset + done);
    fs.fsyncSync(fd);
  } catch (error) {
    throw explainSystemError(error, file);
  } finally {
    fs.closeSync(fd);
  }
}
