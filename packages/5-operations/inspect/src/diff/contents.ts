/**
 * Reads the contents that a diff compares. An LFS object is not downloaded if the diff would only say that a binary
 * file has changed.
 */
import { type Context, checkpoint, type FileKey, fileContents } from '@shoal/core';
import { isBinary } from '@shoal/delta';
import {
  areSameContents,
  type Contents,
  ensureLfsObjects,
  lfsObjectsOf,
  peekDisk,
  processedText,
  readRevisions,
} from '@shoal/files';
import { pointerOf, type Repo, type StoredRevision } from '@shoal/repo';
import type { WorkingView } from '@shoal/worktree';
import type { DiffOptions } from './format.ts';
import type { DiffSide, FilePair } from './plan.ts';

export interface PairContents {
  readonly contents: readonly [Buffer, Buffer];
  /** Whether `contents` are placeholders for two binary files that differ. */
  readonly arePlaceholders: boolean;
}

interface LoadedSide {
  readonly contents: Contents;
  readonly load: () => Promise<Buffer>;
}

const NOTHING = Buffer.alloc(0);
const PAIRS_PER_CHECKPOINT = 16;

export function keysOf(pairs: readonly FilePair[]): FileKey[] {
  const versions = pairs.flatMap(({ before, after }) => [before, after]);
  return versions.flatMap((version) => (version?.node ? { path: version.path, node: version.node } : []));
}

/** Reads `pairs`, one for each call and in order. The first call fetches all the revisions that are missing. */
export class PairReader {
  private readonly revisions: AsyncGenerator<readonly [FileKey, StoredRevision]>;
  private readonly disk: WorkingView;
  private count = 0;
  private hasObjects = false;

  constructor(
    private readonly repo: Repo,
    private readonly pairs: readonly FilePair[],
    private readonly options: DiffOptions,
    private readonly context: Context,
  ) {
    this.revisions = readRevisions(repo, keysOf(pairs), context);
    this.disk = repo.workingCopy.view();
  }

  async read({ before, after }: FilePair): Promise<PairContents> {
    if (++this.count % PAIRS_PER_CHECKPOINT === 0) await checkpoint(this.context.signal);
    const [old, fresh] = [await this.side(before), await this.side(after)];
    if (Buffer.isBuffer(old.contents) && Buffer.isBuffer(fresh.contents))
      return { contents: [old.contents, fresh.contents], arePlaceholders: false };
    if (areSameContents(old.contents, fresh.contents)) return { contents: [NOTHING, NOTHING], arePlaceholders: false };
    if (!this.showsBytes([old.contents, fresh.contents]))
      return { contents: [Buffer.of(0), Buffer.of(0, 0)], arePlaceholders: true };
    if (!this.hasObjects) await this.downloadObjects();
    return { contents: [await old.load(), await fresh.load()], arePlaceholders: false };
  }

  private showsBytes(sides: readonly Contents[]): boolean {
    const { text, git, noBinary, noLargeBinary } = this.options;
    if (text || (git && !noBinary && !noLargeBinary)) return true;
    return !sides.some((side) => (Buffer.isBuffer(side) ? isBinary(side) : side.isBinary));
  }

  /** Downloads the LFS objects of all the pairs in one batch. */
  private async downloadObjects(): Promise<void> {
    this.hasObjects = true;
    const wanted = this.pairs.flatMap((pair) => {
      const objects = lfsObjectsOf(this.repo.files.flaggedRevisions(keysOf([pair])));
      return this.showsBytes(objects) ? objects : [];
    });
    await ensureLfsObjects(
      this.repo,
      [...new Map(wanted.map((object) => [object.oid, object])).values()],
      this.context,
    );
  }

  private async side(version: DiffSide | undefined): Promise<LoadedSide> {
    const { repo, disk, context } = this;
    if (version?.node) {
      const next = await this.revisions.next();
      if (next.done) throw new RangeError('more than the planned files were read');
      const [, revision] = next.value;
      const contents = pointerOf(revision) ?? fileContents(repo.files.applyFlagProcessors(revision));
      return { contents, load: async () => fileContents(await processedText(repo, revision, context)) };
    }
    const stats = version && disk.file(version.path);
    if (!stats) return { contents: NOTHING, load: async () => NOTHING };
    return {
      contents: await peekDisk(disk, version.path, stats, context),
      load: async () => disk.read(version.path, stats),
    };
  }
}
