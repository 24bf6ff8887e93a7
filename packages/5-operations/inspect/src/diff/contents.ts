/** Gives a diff the contents that it compares. Where only "binary file has changed" comes of them, pointers are enough. */
import { type Context, checkpoint, type FileKey, fileContents } from '@shoal/core';
import { isBinary } from '@shoal/delta';
import { areSame, type Contents, ensureObjects, objectsOf, peekDisk, processedText, readRevisions } from '@shoal/files';
import { pointerOf, type Repo, type StoredRevision } from '@shoal/repo';
import { DiskView } from '@shoal/worktree';
import type { DiffOptions } from './format.ts';
import type { Pair, Version } from './plan.ts';

export interface PairContents {
  readonly contents: readonly [Buffer, Buffer];
  /** Whether they only stand for two binary files that differ. */
  readonly areStandIns: boolean;
}

interface Side {
  readonly contents: Contents;
  readonly load: () => Promise<Buffer>;
}

const NOTHING = Buffer.alloc(0);
const PAIRS_PER_CHECKPOINT = 16;

export function keysOf(pairs: readonly Pair[]): FileKey[] {
  const versions = pairs.flatMap(({ before, after }) => [before, after]);
  return versions.flatMap((version) => (version?.node ? { path: version.path, node: version.node } : []));
}

/** Reads `pairs`, one for each call and in order. The first call fetches all the revisions that are missing. */
export class PairReader {
  private readonly revisions: AsyncGenerator<readonly [FileKey, StoredRevision]>;
  private readonly disk: DiskView;
  private count = 0;
  private hasObjects = false;

  constructor(
    private readonly repo: Repo,
    private readonly pairs: readonly Pair[],
    private readonly options: DiffOptions,
    private readonly context: Context,
  ) {
    this.revisions = readRevisions(repo, keysOf(pairs), context);
    this.disk = new DiskView(repo.root);
  }

  async read({ before, after }: Pair): Promise<PairContents> {
    if (++this.count % PAIRS_PER_CHECKPOINT === 0) await checkpoint(this.context.signal);
    const [old, fresh] = [await this.side(before), await this.side(after)];
    if (Buffer.isBuffer(old.contents) && Buffer.isBuffer(fresh.contents))
      return { contents: [old.contents, fresh.contents], areStandIns: false };
    if (areSame(old.contents, fresh.contents)) return { contents: [NOTHING, NOTHING], areStandIns: false };
    if (!this.showsBytes([old.contents, fresh.contents]))
      return { contents: [Buffer.of(0), Buffer.of(0, 0)], areStandIns: true };
    if (!this.hasObjects) await this.downloadObjects();
    return { contents: [await old.load(), await fresh.load()], areStandIns: false };
  }

  private showsBytes(sides: readonly Contents[]): boolean {
    const { text, git, noBinary, noLargeBinary } = this.options;
    if (text || (git && !noBinary && !noLargeBinary)) return true;
    return !sides.some((side) => (Buffer.isBuffer(side) ? isBinary(side) : side.isBinary));
  }

  /** For all the pairs at once. */
  private async downloadObjects(): Promise<void> {
    this.hasObjects = true;
    const wanted = this.pairs.flatMap((pair) => {
      const objects = objectsOf(this.repo.files.standIns(keysOf([pair])));
      return this.showsBytes(objects) ? objects : [];
    });
    await ensureObjects(this.repo, [...new Map(wanted.map((object) => [object.oid, object])).values()], this.context);
  }

  private async side(version: Version | undefined): Promise<Side> {
    const { repo, disk, context } = this;
    if (version?.node) {
      const next = await this.revisions.next();
      if (next.done) throw new RangeError('more than the planned files were read');
      const [, revision] = next.value;
      const contents = pointerOf(revision) ?? fileContents(repo.files.cook(revision));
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
