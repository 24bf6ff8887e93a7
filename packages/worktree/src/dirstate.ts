/**
 * `.hg/dirstate`, version 1. Integers are big-endian and signed.
 *
 *     p1 (20)  p2 (20)  entries
 *     entry:  state (1)  mode (4)  size (4)  mtime (4)  length (4)  path  [ \0  copy source ]
 */
import fs from 'node:fs';
import { join } from 'node:path';
import {
  Cursor,
  NODE_SIZE,
  type Node,
  NULL_NODE,
  pathFromLatin1,
  type RepoPath,
  readIfExists,
  uniqueSuffix,
  writeAtomically,
  writeNode,
} from '@shoal/core';

/** Normal, added, removed and merged. */
const STATES = ['n', 'a', 'r', 'm'] as const;

/** What `lstat` said of a file when it was last known to be clean. */
export interface FileStamp {
  readonly mode: number;
  readonly size: number;
  /** Whole seconds. */
  readonly mtime: number;
}

export interface DirstateEntry extends FileStamp {
  readonly state: (typeof STATES)[number];
  readonly copySource?: RepoPath;
}

export interface Dirstate {
  p1: Node;
  p2: Node;
  readonly entries: Map<RepoPath, DirstateEntry>;
}

/** A size or mtime that says nothing, so the contents must be compared. */
export const UNKNOWN = -1;
/** The size of a file that an uncommitted merge took from the second parent. */
export const FROM_OTHER_PARENT = -2;

const ENTRY_HEADER_SIZE = 17;
const PARENTS_SIZE = 2 * NODE_SIZE;
/** Sizes and times are kept to 31 bits. */
const FIELD_MASK = 0x7fffffff;

export function stampOf(stats: fs.Stats): FileStamp {
  return { mode: stats.mode, size: stats.size & FIELD_MASK, mtime: Math.floor(stats.mtimeMs / 1000) & FIELD_MASK };
}

/** A tracked file: clean if it has a stamp, and otherwise to be compared. */
export function normalEntry(stamp?: FileStamp): DirstateEntry {
  return { state: 'n', mode: stamp?.mode ?? 0, size: stamp?.size ?? UNKNOWN, mtime: stamp?.mtime ?? UNKNOWN };
}

export function parseDirstate(bytes: Buffer, source: string): Dirstate {
  const entries = new Map<RepoPath, DirstateEntry>();
  if (bytes.length === 0) return { p1: NULL_NODE, p2: NULL_NODE, entries };
  const cursor = new Cursor(bytes, source);
  const dirstate = { p1: cursor.node(), p2: cursor.node(), entries };
  while (cursor.remaining > 0) {
    const letter = String.fromCharCode(cursor.u8());
    const state = STATES.find((known) => known === letter);
    if (!state) throw cursor.corrupt('unknown file state');
    const entry = { state, mode: cursor.i32(), size: cursor.i32(), mtime: cursor.i32() };
    const names = cursor.path(cursor.i32());
    const split = names.indexOf('\0');
    if (split < 0) entries.set(names, entry);
    else
      entries.set(pathFromLatin1(names.slice(0, split)), {
        ...entry,
        copySource: pathFromLatin1(names.slice(split + 1)),
      });
  }
  return dirstate;
}

/** A file written in the second `now` or later could change again unseen, so its mtime is left out. */
export function encodeDirstate({ p1, p2, entries }: Dirstate, now: number): Buffer {
  const namesOf = (path: RepoPath, { copySource }: DirstateEntry) => (copySource ? `${path}\0${copySource}` : path);
  let size = PARENTS_SIZE;
  for (const [path, entry] of entries) size += ENTRY_HEADER_SIZE + namesOf(path, entry).length;
  const bytes = Buffer.allocUnsafe(size);
  let at = writeNode(bytes, writeNode(bytes, 0, p1), p2);
  for (const [path, entry] of entries) {
    const names = namesOf(path, entry);
    at = bytes.writeUInt8(entry.state.charCodeAt(0), at);
    at = bytes.writeInt32BE(entry.mode, at);
    at = bytes.writeInt32BE(entry.size, at);
    at = bytes.writeInt32BE(entry.mtime >= now ? UNKNOWN : entry.mtime, at);
    at = bytes.writeInt32BE(names.length, at);
    at += bytes.write(names, at, 'latin1');
  }
  return bytes;
}

export function readDirstate(hgFolder: string): Dirstate {
  const file = join(hgFolder, 'dirstate');
  return parseDirstate(readIfExists(file) ?? Buffer.alloc(0), file);
}

/** Reads the parents alone, at a cost that does not grow with the working copy. */
export function readParents(hgFolder: string): readonly [Node, Node] {
  const file = join(hgFolder, 'dirstate');
  const bytes = Buffer.alloc(PARENTS_SIZE);
  let length = 0;
  if (fs.existsSync(file)) {
    const fd = fs.openSync(file, 'r');
    try {
      length = fs.readSync(fd, bytes);
    } finally {
      fs.closeSync(fd);
    }
  }
  const { p1, p2 } = parseDirstate(bytes.subarray(0, length), file);
  return [p1, p2];
}

export function writeDirstate(hgFolder: string, dirstate: Dirstate): void {
  writeAtomically(join(hgFolder, 'dirstate'), encodeDirstate(dirstate, fileSystemTime(hgFolder)));
}

/** The clock that stamps files, which on a network file system is not this machine's. */
function fileSystemTime(hgFolder: string): number {
  const probe = join(hgFolder, `.clock-${uniqueSuffix()}~`);
  fs.writeFileSync(probe, '');
  try {
    return stampOf(fs.statSync(probe)).mtime;
  } finally {
    fs.unlinkSync(probe);
  }
}
