/**
 * `.hg/dirstate`, version 1:
 *
 *     p1 (20)  p2 (20)  records
 */

import fs from 'node:fs';
import { join } from 'node:path';
import {
  Cursor,
  fileVersion,
  ifExists,
  NODE_SIZE,
  type Node,
  NULL_NODE,
  nodeBytes,
  probeFile,
  type RepoLayout,
  readAt,
  versionOfStats,
  writeAtomically,
} from '@shoal/core';
import { LRUCache } from 'lru-cache';
import { DirstateEntries } from './entries.ts';
import { stampOf } from './entry.ts';
import { DirstateRecords } from './records.ts';

export interface Dirstate {
  p1: Node;
  p2: Node;
  readonly entries: DirstateEntries;
  /** Identifies the version of the file that was read. Any later write changes it. */
  readonly version?: string;
}

const PARENTS_SIZE = 2 * NODE_SIZE;
/** With more buffers than this, concatenating them is quicker than writing each one. */
const MAX_WRITES = 256;

/** The immutable part of a dirstate, which all readers of one version of the file share. */
interface Parsed {
  readonly p1: Node;
  readonly p2: Node;
  readonly records: DirstateRecords | undefined;
}

interface CachedVersion {
  readonly version: string;
  /** Gives the file's bytes, or at least the first `limit` of them. */
  readonly load: (limit?: number) => Buffer;
  parents?: readonly [Node, Node];
  parsed?: Parsed;
}

/** The records that this process parsed last, by file, for the next command or library call. */
const lastParsed = new LRUCache<string, { readonly version: string; readonly records: DirstateRecords }>({ max: 3 });

export function parseDirstate(bytes: Buffer, source: string): Dirstate {
  const { p1, p2, records } = parse(bytes, source);
  return { p1, p2, entries: new DirstateEntries(records) };
}

function parse(bytes: Buffer, source: string): Parsed {
  if (bytes.length === 0) return { p1: NULL_NODE, p2: NULL_NODE, records: undefined };
  const cursor = new Cursor(bytes, source);
  return { p1: cursor.node(), p2: cursor.node(), records: new DirstateRecords(bytes, PARENTS_SIZE, source) };
}

/** `now` is the current time by the file system's clock, in seconds. */
export function encodeDirstate(dirstate: Dirstate, now: number): Buffer {
  return Buffer.concat(piecesOf(dirstate, now));
}

function piecesOf({ p1, p2, entries }: Dirstate, now: number): Buffer[] {
  const pieces = [nodeBytes(p1), nodeBytes(p2), ...entries.encode(now)];
  return pieces.length > MAX_WRITES ? [Buffer.concat(pieces)] : pieces;
}

/**
 * A working copy's dirstate. Each version of the file is opened once, however often it is asked for: every call checks with
 * one `stat` that no other process has replaced it since.
 */
export class DirstateFile implements Disposable {
  private readonly file: string;
  private cached: CachedVersion | undefined;
  /** Open while only the parents of the cached version have been read. */
  private fd: number | undefined;
  private isDisposed = false;

  constructor(private readonly layout: RepoLayout) {
    this.file = join(layout.hg, 'dirstate');
  }

  /** The caller may edit the result. Other readers see those edits only after `write`. */
  read(): Dirstate {
    const cached = this.current();
    cached.parsed ??= this.parseWhole(cached);
    this.close();
    const { p1, p2, records } = cached.parsed;
    return { p1, p2, entries: new DirstateEntries(records), version: cached.version };
  }

  /** Reads only the start of the file, so the cost does not depend on the number of entries. */
  parents(): readonly [Node, Node] {
    const cached = this.current();
    if (!cached.parents) {
      const { p1, p2 } = cached.parsed ?? parse(cached.load(PARENTS_SIZE), this.file);
      cached.parents = [p1, p2];
    }
    if (this.isDisposed) this.release();
    return cached.parents;
  }

  /** The `version` that a dirstate read now would have. */
  version(): string {
    return fileVersion(this.file);
  }

  /** The caller holds the working copy's lock. */
  write(dirstate: Dirstate): void {
    const pieces = piecesOf(dirstate, this.now());
    this.release();
    writeAtomically(this.file, pieces);
    this.cached = { version: this.version(), parents: [dirstate.p1, dirstate.p2], load: () => Buffer.concat(pieces) };
  }

  /**
   * The current time in seconds by the clock that sets mtimes. On a network file system that is not this machine's
   * clock.
   */
  now(): number {
    const probe = probeFile(this.layout);
    fs.writeFileSync(probe, '');
    try {
      return stampOf(fs.statSync(probe)).mtime;
    } finally {
      fs.unlinkSync(probe);
    }
  }

  /** The object stays usable, for a reader that checks afterwards that the parents have not moved, but keeps no file open. */
  [Symbol.dispose](): void {
    this.isDisposed = true;
    this.release();
  }

  /** Closes the file, and forgets a version that cannot be read further without it. */
  private release(): void {
    if (this.fd !== undefined) this.cached = undefined;
    this.close();
  }

  private current(): CachedVersion {
    if (this.cached && this.cached.version === this.version()) return this.cached;
    this.release();
    const fd = ifExists(() => fs.openSync(this.file, 'r'));
    this.fd = fd;
    const stats = fd === undefined ? undefined : fs.fstatSync(fd);
    const load = (limit = Infinity) =>
      fd !== undefined && stats ? readAt(fd, 0, Math.min(stats.size, limit), this.file) : Buffer.alloc(0);
    this.cached = { version: versionOfStats(stats), load };
    return this.cached;
  }

  private parseWhole({ version, load }: CachedVersion): Parsed {
    const known = lastParsed.get(this.file);
    if (known?.version === version) return { ...parse(load(PARENTS_SIZE), this.file), records: known.records };
    const parsed = parse(load(), this.file);
    if (parsed.records) lastParsed.set(this.file, { version, records: parsed.records });
    return parsed;
  }

  private close(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
    this.fd = undefined;
  }
}
