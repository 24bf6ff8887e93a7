import fs from 'node:fs';
import { join } from 'node:path';
import type { Config } from '@shoal/config';
import {
  EVERY_FILE,
  ifExists,
  isNode,
  isShoalError,
  isSystemError,
  layoutOf,
  NODE_SIZE,
  type Node,
  NULL_NODE,
  nodeAt,
  type RepoLayout,
  type Rev,
  readAt,
  readLayout,
  type Scope,
  ShoalError,
} from '@shoal/core';
import { linesOf, RequirementsFile, splitLine, storeFormat } from '@shoal/repo';
import { RevlogPrefixes, Store, type StoreFormat } from '@shoal/revlog';

export const CHANGELOG = '00changelog';
export const MANIFEST = '00manifest';
const FIRST_NODE_OFFSET = 32;

/** What a copy of a revlog inherits from its store. */
export type HistoryFormat = Pick<StoreFormat, 'compression' | 'generalDelta' | 'sparse' | 'treeManifests'>;

/** An open file, of which the bytes from `offset` on are meant. */
export interface OpenFile extends Disposable {
  readonly path: string;
  readonly fd: number;
  readonly offset: number;
}

/** Revlogs on this machine. They are read without a lock, so any of them may change or vanish at any moment. */
export interface HistorySource {
  /** Names it in messages. */
  readonly label: string;
  readonly format: HistoryFormat;
  /** The store names, without `.i`, of the revlogs of folders and files. */
  names(): string[];
  /** A revlog that is not there is empty. */
  index(name: string): RevlogPrefixes;
  /** The `.d` file of a revlog that is not inline. */
  openData(name: string): OpenFile;
  /** The changesets that are not public, although their parents may be. */
  phaseRoots(changelog: RevlogPrefixes): Rev[];
  /** Opens it for reading single revisions, if it can be. */
  openStore?(inside: Scope): Store;
}

/** Whether `error` says only that a source cannot be used, or that the cache cannot be written. */
export function isLocalFailure(error: unknown): error is Error {
  return (
    isSystemError(error) ||
    isShoalError(error, 'corrupt', 'not-found', 'unsupported', 'unsafe', 'state', 'io') ||
    // Node refuses to read or allocate the impossible sizes that damage can give.
    error instanceof RangeError
  );
}

export function ifUsable<Result>(call: () => Result): Result | undefined {
  try {
    return call();
  } catch (error) {
    if (isLocalFailure(error)) return undefined;
    throw error;
  }
}

/**
 * No hash covers the order of a merge's parents, so history from a stranger cannot be checked in full. It is refused, as
 * a stranger's hgrc is.
 */
function requireTrusted(path: string, stats: fs.Stats, config: Config): void {
  if (!config.trustsOwner(stats)) throw new ShoalError('unsafe', `the owner of ${path} is not trusted`);
}

/** Opens a regular file of a trusted owner. It does not wait if a pipe has taken the file's place. */
export function openTrusted(path: string, config: Config): OpenFile & { readonly stats: fs.Stats } {
  const fd = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  try {
    const stats = fs.fstatSync(fd);
    if (!stats.isFile()) throw new ShoalError('unsafe', `${path} is not a regular file`);
    requireTrusted(path, stats, config);
    return { path, fd, offset: 0, stats, [Symbol.dispose]: () => fs.closeSync(fd) };
  } catch (error) {
    fs.closeSync(fd);
    throw error;
  }
}

/** A clone's store. Its settings are never read. */
export class CloneSource implements HistorySource {
  readonly format: StoreFormat;
  readonly layout: RepoLayout;
  private readonly store: Store;

  constructor(
    readonly label: string,
    private readonly config: Config,
  ) {
    const { hg } = layoutOf(label);
    requireTrusted(hg, fs.statSync(hg), config);
    const layout = readLayout(label);
    this.layout = layout;
    requireTrusted(layout.store, fs.statSync(layout.store), config);
    this.format = storeFormat(new RequirementsFile(layout).read());
    this.store = this.openStore(EVERY_FILE);
  }

  /** The node of revision 0, which tells unrelated histories apart without reading them. */
  firstNode(): Node {
    using index = openTrusted(this.store.pathOf(`${CHANGELOG}.i`), this.config);
    return nodeAt(readAt(index.fd, FIRST_NODE_OFFSET, NODE_SIZE, index.path), 0);
  }

  names(): string[] {
    return this.store.revlogFiles().flatMap(({ name }) => /^((?:data|meta)\/.*)\.i$/s.exec(name)?.[1] ?? []);
  }

  index(name: string): RevlogPrefixes {
    return new RevlogPrefixes(`${name}.i`, this.read(this.store.pathOf(`${name}.i`)));
  }

  openData(name: string): OpenFile {
    return openTrusted(this.store.pathOf(`${name}.d`), this.config);
  }

  phaseRoots(changelog: Pick<RevlogPrefixes, 'find'>): Rev[] {
    return linesOf(this.read(join(this.layout.store, 'phaseroots')))
      .map(splitLine)
      .flatMap(([, node]) => {
        if (!isNode(node)) throw new ShoalError('corrupt', `phaseroots: bad node '${node}'`);
        return (node === NULL_NODE ? undefined : changelog.find(node)) ?? [];
      });
  }

  openStore(inside: Scope): Store {
    return new Store(this.layout, { ...this.format, sqlite: undefined }, { inside: () => inside });
  }

  private read(path: string): Buffer {
    using file = ifExists(() => openTrusted(path, this.config));
    return file ? readAt(file.fd, 0, file.stats.size, path) : Buffer.alloc(0);
  }
}
