/** `.hg/requires` lists, one on each line, what a program must understand. With `share-safe`, `.hg/store/requires` adds to it. */

import fs from 'node:fs';
import { join } from 'node:path';
import {
  fileVersion,
  isShare,
  type RepoLayout,
  readIfExists,
  requireShareSource,
  SHARED_PATH_FILE,
  ShoalError,
  writeAtomically,
} from '@shoal/core';
import type { StoreFormat } from '@shoal/revlog';
import { DIRSTATE_V2, TRACKED_HINT } from '@shoal/worktree';

export type Requirements = ReadonlySet<string>;

export const SHALLOW = 'exp-remotefilelog-repo-req-1';
export const TREE_MANIFESTS = 'treemanifest';
export const LFS = 'lfs';
export const SPARSE = 'exp-sparse';
export const NARROW = 'narrowhg-experimental';

export const SHARE_SAFE = 'share-safe';
export const SHARED = 'shared';
export const RELATIVE_SHARED = 'relshared';
export const NODEMAP = 'persistent-nodemap';
export const BOOKMARKS_IN_STORE = 'bookmarksinstore';
export const INTERNAL_PHASE = 'internal-phase-2';
export const ARCHIVED_PHASE = 'exp-archived-phase';
export const ZSTD = 'revlog-compression-zstd';
export const SQLITE = 'exp-sqlite-001';

const FILE = 'requires';
const SQLITE_COMPRESSIONS = ['zstd', 'zlib', 'none'] as const;
export const compressedWith = (engine: string) => `exp-sqlite-comp-001=${engine}`;
const ESSENTIAL = ['revlogv1', 'store'];
/** A stream clone copies the store's files unchanged, and so inherits these. */
const STREAM_FIXED = [
  ...['revlogv1', 'generaldelta', 'sparserevlog', ZSTD, TREE_MANIFESTS],
  ...[BOOKMARKS_IN_STORE, INTERNAL_PHASE, ARCHIVED_PHASE],
];
/** With `share-safe`, these are in the working copy's file, and all others in the store's. */
const OF_WORKING_COPY = [SHARE_SAFE, SHARED, RELATIVE_SHARED, SPARSE, DIRSTATE_V2, TRACKED_HINT];
const KNOWN = new Set([
  ...STREAM_FIXED,
  ...OF_WORKING_COPY,
  ...['store', 'fncache', 'dotencode', NODEMAP, SHALLOW, NARROW, LFS, SQLITE],
  ...SQLITE_COMPRESSIONS.map(compressedWith),
]);

const HG_ONLY_REQUIREMENT = /^(?:largefiles$|exp-(?:revlog|changelog|copies))/;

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

  /** Adds or drops a requirement. */
  set(requirement: string, isRequired: boolean): void {
    const { own, ofStore } = this.lists();
    const [folder, before] =
      !OF_WORKING_COPY.includes(requirement) && ofStore ? [this.layout.store, ofStore] : [this.layout.hg, own];
    if (before.includes(requirement) === isRequired) return;
    this.cached = undefined;
    writeList(folder, isRequired ? [...before, requirement] : before.filter((other) => other !== requirement));
  }

  private lists() {
    const { hg, store } = this.layout;
    const version = [hg, store].map((folder) => fileVersion(join(folder, FILE))).join();
    if (this.cached?.version !== version) {
      const own = readList(hg);
      requireShareSource(this.layout);
      refuseMismatchedShare(this.layout, own);
      this.cached = { version, own, ofStore: own.includes(SHARE_SAFE) ? readList(store) : undefined };
    }
    return this.cached;
  }
}

/** A share must agree with its source on where the requirements are. `hg` can upgrade or downgrade it. */
function refuseMismatchedShare(layout: RepoLayout, own: readonly string[]): void {
  if (!isShare(layout)) {
    if (own.includes(SHARED) || own.includes(RELATIVE_SHARED))
      throw new ShoalError('corrupt', `${layout.hg} is a share, but has no ${SHARED_PATH_FILE} that names its source`);
  } else if (own.includes(SHARE_SAFE) !== readList(layout.shared).includes(SHARE_SAFE)) {
    throw new ShoalError('unsupported', `only one of this share and its source at ${layout.shared} is share-safe`, {
      hint: "see share.safe-mismatch in 'hg help config'",
      hgFeature: 'share.safe-mismatch',
    });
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
 * One that the store requires goes in the source's hgrc, which its shares read too.
 */
export function enableExtension(layout: RepoLayout, name: string, folder: 'hg' | 'shared' = 'hg'): void {
  const hgrc = join(layout[folder], 'hgrc');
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
    nodemap: requirements.has(NODEMAP),
    treeManifests: requirements.has(TREE_MANIFESTS),
    sqlite: requirements.has(SQLITE)
      ? (SQLITE_COMPRESSIONS.find((engine) => requirements.has(compressedWith(engine))) ?? 'none')
      : undefined,
  };
}

/** The requirements of a server's stream that shoal does not support. Older servers list the nodemap. */
export function unreadableFormats(streamRequirements: readonly string[]): string[] {
  return streamRequirements.filter((requirement) => ![...STREAM_FIXED, NODEMAP].includes(requirement));
}

/** What the reader of a stream clone of this repository must understand. */
export function streamFormats(requirements: Requirements): string[] {
  return STREAM_FIXED.filter((requirement) => requirements.has(requirement)).sort();
}

/** Writes all of a repository's requirements. A share leaves its source's alone. */
export function writeRequirements(layout: RepoLayout, requirements: readonly string[]): void {
  const isOwn = (requirement: string) => !requirements.includes(SHARE_SAFE) || OF_WORKING_COPY.includes(requirement);
  const ofStore = requirements.filter((requirement) => !isOwn(requirement));
  if (ofStore.length > 0 && !isShare(layout)) writeList(layout.store, ofStore);
  writeList(layout.hg, requirements.filter(isOwn));
}

function readList(folder: string): string[] {
  return (readIfExists(join(folder, FILE))?.toString() ?? '').split(/\r?\n/).filter(Boolean);
}

function writeList(folder: string, lines: readonly string[]): void {
  writeAtomically(join(folder, FILE), Buffer.from(`${[...new Set(lines)].sort().join('\n')}\n`));
}
