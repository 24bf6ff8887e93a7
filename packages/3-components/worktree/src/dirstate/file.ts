/**
 * `.hg/dirstate`, version 1:
 *
 *     p1 (20)  p2 (20)  records
 */

import fs from 'node:fs';
import { join } from 'node:path';
import {
  Cursor,
  ifExists,
  NODE_SIZE,
  type Node,
  NULL_NODE,
  nodeBytes,
  readAt,
  uniqueSuffix,
  writeAtomically,
} from '@shoal/core';
import { LRUCache } from 'lru-cache';
import { DirstateEntries } from './entries.ts';
import { stampOf } from './entry.ts';
import { Records } from './records.ts';

export interface Dirstate {
  p1: Node;
  p2: Node;
  readonly entries: DirstateEntries;
  /** Tells the file that this was read from apart from any later one. */
  readonly version?: string;
}

const PARENTS_SIZE = 2 * NODE_SIZE;
/** Beyond this, joining the pieces is quicker than writing each. */
const MOST_WRITES = 256;
const NO_FILE = 'none';

/** What stays the same for everyone who reads one version of the file. */
interface Parsed {
  readonly p1: Node;
  readonly p2: Node;
  readonly records: Records | undefined;
}

/** By version, the records that someone in this process still holds, such as a watcher. */
const held = new LRUCache<string, WeakRef<Records>>({ max: 64 });

export function parseDirstate(bytes: Buffer, source: string): Dirstate {
  const { p1, p2, records } = parse(bytes, source);
  return { p1, p2, entries: new DirstateEntries(records) };
}

function parse(bytes: Buffer, source: string): Parsed {
  if (bytes.length === 0) return { p1: NULL_NODE, p2: NULL_NODE, records: undefined };
  const cursor = new Cursor(bytes, source);
  return { p1: cursor.node(), p2: cursor.node(), records: new Records(bytes, PARENTS_SIZE, source) };
}

/** `now` is the file system's present second. */
export function encodeDirstate(dirstate: Dirstate, now: number): Buffer {
  return Buffer.concat(piecesOf(dirstate, now));
}

function piecesOf({ p1, p2, entries }: Dirstate, now: number): Buffer[] {
  const pieces = [nodeBytes(p1), nodeBytes(p2), ...entries.encode(now)];
  return pieces.length > MOST_WRITES ? [Buffer.concat(pieces)] : pieces;
}

export function readDirstate(hgFolder: string): Dirstate {
  return readUpTo(hgFolder, Infinity);
}

/** Reads the parents alone, at a cost that does not grow with the working copy. */
export function readParents(hgFolder: string): readonly [Node, Node] {
  const { p1, p2 } = readUpTo(hgFolder, PARENTS_SIZE);
  return [p1, p2];
}

/** The `version` that a dirstate read now would have. */
export function dirstateVersion(hgFolder: string): string | undefined {
  return readUpTo(hgFolder, 0).version;
}

function readUpTo(hgFolder: string, limit: number): Dirstate {
  const file = join(hgFolder, 'dirstate');
  const fd = ifExists(() => fs.openSync(file, 'r'));
  if (fd === undefined) return { ...parseDirstate(Buffer.alloc(0), file), version: NO_FILE };
  try {
    const { ino, size, mtimeMs, ctimeMs } = fs.fstatSync(fd);
    const version = [ino, size, mtimeMs, ctimeMs].join(' ');
    const known = held.get(file + version)?.deref();
    const { p1, p2, records } = parse(readAt(fd, 0, Math.min(size, limit, known ? PARENTS_SIZE : size), file), file);
    if (records && !known && limit >= size) held.set(file + version, new WeakRef(records));
    return { p1, p2, entries: new DirstateEntries(known ?? records), version };
  } finally {
    fs.closeSync(fd);
  }
}

export function writeDirstate(hgFolder: string, dirstate: Dirstate): void {
  writeAtomically(join(hgFolder, 'dirstate'), piecesOf(dirstate, fileSystemTime(hgFolder)));
}

/** The present second by the clock that stamps files, which on a network file system is not this machine's. */
export function fileSystemTime(hgFolder: string): number {
  const probe = join(hgFolder, `.clock-${uniqueSuffix()}~`);
  fs.writeFileSync(probe, '');
  try {
    return stampOf(fs.statSync(probe)).mtime;
  } finally {
    fs.unlinkSync(probe);
  }
}
