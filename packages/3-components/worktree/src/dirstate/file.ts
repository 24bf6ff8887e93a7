/**
 * `.hg/dirstate`. Version 2 is laid out in `v2/`, and is turned into version 1 as it is read. Version 1 is:
 *
 *     p1 (20)  p2 (20)  records
 */

import { randomBytes } from 'node:crypto';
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
  ShoalError,
  versionOfStats,
  writeAtomically,
} from '@shoal/core';
import { LRUCache } from 'lru-cache';
import { DirstateEntries } from './entries.ts';
import { stampOf } from './entry.ts';
import { DirstateRecords } from './records.ts';
import { readDataFile, writeTree } from './v2/data-file.ts';
import { type Docket, dataFileName, isDocket, LARGEST_DOCKET, parseDocket } from './v2/docket.ts';
import { recordsOfTree } from './v2/read.ts';

export interface Dirstate {
  p1: Node;
  p2: Node;
  readonly entries: DirstateEntries;
  /** Identifies the version of the file that was read. Any later write changes it. */
  readonly version?: string;
}

/** The requirements that concern the dirstate. */
export const DIRSTATE_V2 = 'dirstate-v2';
export const TRACKED_HINT = 'dirstate-tracked-key-v1';

/** It holds `1` and a random key, on two lines. The key changes whenever the set of tracked files does. */
const HINT_FILE = 'dirstate-tracked-hint';
const HINT_KEY_BYTES = 16;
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
  /** Gives the dirstate in version 1: all of it, or at least the parents. */
  readonly load: (part: 'parents' | 'all') => Buffer;
  /** The name of the data file of version 2. */
  readonly dataFile?: string;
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
  /** The state of the file that each set of entries was read from, or last written as. */
  private readonly origins = new WeakMap<DirstateEntries, { state: string; renewedHint: boolean }>();
  private writes = 0;

  /** A reader needs no `requirements`, since the file says which version it has. */
  constructor(
    private readonly layout: RepoLayout,
    private readonly requirements: Pick<ReadonlySet<string>, 'has'> = new Set(),
    private readonly beforeWrite?: (dirstate: Dirstate) => void,
  ) {
    this.file = join(layout.hg, 'dirstate');
  }

  /** The caller may edit the result. Other readers see those edits only after `write`. */
  read(): Dirstate {
    const cached = this.current();
    try {
      cached.parsed ??= this.parseWhole(cached);
    } catch (error) {
      // A writer removes the old data file once it has replaced the docket.
      if (cached.dataFile && cached.version !== this.version()) return this.read();
      throw error;
    }
    this.close();
    const { p1, p2, records } = cached.parsed;
    const entries = new DirstateEntries(records);
    this.origins.set(entries, { state: this.stateOf(cached.version), renewedHint: false });
    return { p1, p2, entries, version: cached.version };
  }

  /** Reads only the start of the file, so the cost does not depend on the number of entries. */
  parents(): readonly [Node, Node] {
    const cached = this.current();
    if (!cached.parents) {
      const { p1, p2 } = cached.parsed ?? parse(cached.load('parents'), this.file);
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
    this.beforeWrite?.(dirstate);
    const [now, last] = [this.now(), this.origins.get(dirstate.entries)];
    const isCurrent = last?.state === this.stateOf(this.version());
    const renewsHint =
      this.requirements.has(TRACKED_HINT) && (!isCurrent || last.renewedHint || dirstate.entries.changesTrackedSet);
    this.release();
    this.cached = undefined;
    // The hint changes on both sides of the write, so that no reader pairs a key with the wrong set of files.
    if (renewsHint) this.renewHint();
    if (this.requirements.has(DIRSTATE_V2)) writeTree(this.layout.hg, this.file, { ...dirstate, isCurrent, now });
    else {
      const pieces = piecesOf(dirstate, now);
      writeAtomically(this.file, pieces);
      this.cached = { version: this.version(), parents: [dirstate.p1, dirstate.p2], load: () => Buffer.concat(pieces) };
    }
    this.writes++;
    this.origins.set(dirstate.entries, { state: this.stateOf(this.version()), renewedHint: renewsHint });
    if (renewsHint) this.renewHint();
  }

  /** The name, in `.hg`, of the file that holds the entries of a version 2 dirstate. */
  dataFile(): string | undefined {
    return this.current().dataFile;
  }

  /** As `dataFile`, for a saved copy of the dirstate in `.hg`. */
  dataFileOfCopy(name: string): string | undefined {
    const file = join(this.layout.hg, name);
    const bytes = this.requirements.has(DIRSTATE_V2) ? fs.readFileSync(file) : undefined;
    return bytes && isDocket(bytes) ? dataFileName(parseDocket(bytes, file)) : undefined;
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
    const version = versionOfStats(stats);
    this.cached = { version, load: (part) => load(part === 'all' ? Infinity : PARENTS_SIZE) };
    try {
      const start = load(LARGEST_DOCKET);
      if (isDocket(start) || (start.length > 0 && this.requirements.has(DIRSTATE_V2)))
        this.cached = this.treeVersion(version, parseDocket(start, this.file));
    } catch (error) {
      this.release();
      throw error;
    }
    return this.cached;
  }

  private treeVersion(version: string, docket: Docket): CachedVersion {
    const dataFile = dataFileName(docket);
    const load = (part: 'parents' | 'all') => {
      const parents = Buffer.from(docket.p1 + docket.p2, 'hex');
      if (part === 'parents') return parents;
      const [data, source] = [readDataFile(this.layout.hg, docket), join(this.layout.hg, dataFile)];
      if (!data) throw new ShoalError('corrupt', `${source}: the dirstate's data file is missing`);
      return Buffer.concat([parents, recordsOfTree(data, docket, source)]);
    };
    return { version, load, dataFile };
  }

  /** It leaves out the file's ctime, which changes when a commit links the file for `rollback`. */
  private stateOf(version: string): string {
    return `${this.writes} ${version.replace(/ \S+$/, '')}`;
  }

  private renewHint(): void {
    const text = `1\n${randomBytes(HINT_KEY_BYTES).toString('hex')}\n`;
    writeAtomically(join(this.layout.hg, HINT_FILE), Buffer.from(text), { durable: false });
  }

  private parseWhole({ version, load }: CachedVersion): Parsed {
    const known = lastParsed.get(this.file);
    if (known?.version === version) return { ...parse(load('parents'), this.file), records: known.records };
    const parsed = parse(load('all'), this.file);
    if (parsed.records) lastParsed.set(this.file, { version, records: parsed.records });
    return parsed;
  }

  private close(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
    this.fd = undefined;
  }
}
