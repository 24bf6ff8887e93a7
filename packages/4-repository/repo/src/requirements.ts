/** `.hg/requires` lists, one on each line, what a program must understand. With `share-safe`, `.hg/store/requires` adds to it. */
import fs from 'node:fs';
import { join } from 'node:path';
import type { Config } from '@shoal/config';
import { fileVersion, type RepoLayout, readIfExists, ShoalError, writeAtomically } from '@shoal/core';
import type { StoreFormat } from '@shoal/revlog';

export type Requirements = ReadonlySet<string>;

export const SHALLOW = 'exp-remotefilelog-repo-req-1';
export const TREE_MANIFESTS = 'treemanifest';
export const LFS = 'lfs';
export const SPARSE = 'exp-sparse';

const FILE = 'requires';
const SQLITE = 'exp-sqlite-001';
const SQLITE_COMPRESSIONS = ['zstd', 'zlib', 'none'] as const;
const compressedWith = (engine: string) => `exp-sqlite-comp-001=${engine}`;
const SHARE_SAFE = 'share-safe';
const ZSTD = 'revlog-compression-zstd';
const ESSENTIAL = ['revlogv1', 'store'];
/** The requirements that describe the revlog format. A stream clone copies revlogs unchanged, and so inherits these. */
const REVLOG_FORMAT = ['revlogv1', 'generaldelta', 'sparserevlog', ZSTD];
const STORE_LAYOUT = ['store', 'fncache', 'dotencode'];
const KNOWN = new Set([
  ...REVLOG_FORMAT,
  ...STORE_LAYOUT,
  SHARE_SAFE,
  SHALLOW,
  TREE_MANIFESTS,
  SPARSE,
  LFS,
  SQLITE,
  ...SQLITE_COMPRESSIONS.map(compressedWith),
]);

const HG_ONLY_REQUIREMENT =
  /^(dirstate-|largefiles$|narrowhg|persistent-nodemap$|(rel)?shared$|internal-phase|bookmarksinstore$)/;

/** A repository's requirements, read once, and again only if another process has changed them. */
export class RequirementsFile {
  private cached:
    | { readonly version: string; readonly own: string[]; readonly ofStore: string[] | undefined }
    | undefined;

  constructor(private readonly layout: RepoLayout) {}

  /** Throws if the repository requires a feature that shoal lacks. */
  read(): Requirements {
    const { own, ofStore = [] } = this.lists();
    const all = new Set([...own, ...ofStore]);
    refuseUnknown(all, this.layout);
    return all;
  }

  has(requirement: string): boolean {
    return this.read().has(requirement);
  }

  /**
   * Adds or drops a requirement. `SPARSE` belongs to the working copy's file, and all others to the store's if it has
   * one.
   */
  set(requirement: string, isRequired: boolean): void {
    const { own, ofStore } = this.lists();
    const [folder, before] = requirement !== SPARSE && ofStore ? [this.layout.store, ofStore] : [this.layout.hg, own];
    if (before.includes(requirement) === isRequired) return;
    this.cached = undefined;
    writeList(folder, isRequired ? [...before, requirement] : before.filter((other) => other !== requirement));
  }

  private lists() {
    const { hg, store } = this.layout;
    const version = [hg, store].map((folder) => fileVersion(join(folder, FILE))).join();
    if (this.cached?.version !== version) {
      const own = readList(hg);
      this.cached = { version, own, ofStore: own.includes(SHARE_SAFE) ? readList(store) : undefined };
    }
    return this.cached;
  }
}

function refuseUnknown(all: Requirements, layout: RepoLayout): void {
  const unknown = [...all].filter((requirement) => !KNOWN.has(requirement)).sort();
  if (unknown.length > 0)
    throw new ShoalError('unsupported', `repository requires features unknown to shoal: ${unknown.join(' ')}`, {
      hint: unknown.every((name) => HG_ONLY_REQUIREMENT.test(name)) ? 'use hg in this clone' : undefined,
      hgFeature: unknown.join(' '),
    });
  const absent = ESSENTIAL.filter((requirement) => !all.has(requirement));
  if (absent.length > 0)
    throw new ShoalError(
      'unsupported',
      `${layout.hg} is damaged or too old: it does not require ${absent.join(' or ')}`,
      { hgFeature: all.size > 0 ? 'an old format' : undefined },
    );
}

/**
 * Enables an extension in the clone's hgrc, because stock hg refuses a clone that requires an extension that is off.
 */
export function enableExtension(layout: RepoLayout, name: string): void {
  const hgrc = join(layout.hg, 'hgrc');
  const lines = (readIfExists(hgrc)?.toString() ?? '').split('\n');
  if (!lines.some((line) => line.split('=')[0]?.trimEnd() === name))
    fs.appendFileSync(hgrc, `\n[extensions]\n${name} =\n`);
}

export function storeFormat(requirements: Requirements): StoreFormat {
  return {
    encoding: requirements.has('dotencode') ? 'dotencode' : requirements.has('fncache') ? 'fncache' : 'store',
    compression: requirements.has(ZSTD) ? 'zstd' : 'zlib',
    generalDelta: requirements.has('generaldelta'),
    sparse: requirements.has('sparserevlog'),
    treeManifests: requirements.has(TREE_MANIFESTS),
    sqlite: requirements.has(SQLITE)
      ? (SQLITE_COMPRESSIONS.find((engine) => requirements.has(compressedWith(engine))) ?? 'none')
      : undefined,
  };
}

/** The requirements of a server's stream that shoal does not support. */
export function unreadableFormats(streamRequirements: readonly string[]): string[] {
  return streamRequirements.filter((requirement) => ![...REVLOG_FORMAT, TREE_MANIFESTS].includes(requirement));
}

/** What the reader of a stream clone of this repository must understand. */
export function streamFormats(requirements: Requirements): string[] {
  return [...REVLOG_FORMAT, TREE_MANIFESTS].filter((requirement) => requirements.has(requirement)).sort();
}

/** The requirements of the storage backend for a new repository that is not shallow. Revlogs need none. */
export function configuredStorage(config: Config): string[] {
  if (config.get('storage.new-repo-backend') !== 'sqlite') return [];
  return [SQLITE, compressedWith(config.get('storage.sqlite.compression'))];
}

/** The revlog format of a clone that writes its own revlogs. */
export function configuredFormat(config: Config): string[] {
  const wanted = config.get('format.revlog-compression');
  const engine = wanted.find((name) => name === 'zstd' || name === 'zlib');
  if (engine === undefined) {
    throw new ShoalError(
      'unsupported',
      `format.revlog-compression names no engine that shoal has: ${wanted.join(', ')}`,
      {
        hint: 'use zstd or zlib',
      },
    );
  }
  return REVLOG_FORMAT.filter((requirement) => requirement !== ZSTD || engine === 'zstd');
}

/** Makes `layout.hg` an empty repository with the given revlog format, and `SHALLOW` if wanted. */
export function createRepository(layout: RepoLayout, requirements: readonly string[]): void {
  fs.mkdirSync(layout.store);
  // Scripts written for hg count on these folders.
  for (const name of ['cache', 'wcache']) fs.mkdirSync(join(layout.hg, name), { recursive: true });
  writeList(layout.store, [...ESSENTIAL, ...STORE_LAYOUT, ...requirements]);
  writeList(layout.hg, [SHARE_SAFE]);
  if (requirements.includes(SQLITE)) enableExtension(layout, 'sqlitestore');
}

function readList(folder: string): string[] {
  return (readIfExists(join(folder, FILE))?.toString() ?? '').split(/\r?\n/).filter(Boolean);
}

function writeList(folder: string, lines: readonly string[]): void {
  writeAtomically(join(folder, FILE), Buffer.from(`${[...new Set(lines)].sort().join('\n')}\n`));
}
