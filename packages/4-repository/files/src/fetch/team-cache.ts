import { type CacheProcess, encodeBlob, startCacheProcess } from '@shoal/cache';
import {
  type Context,
  describeError,
  type FileKey,
  isShoalError,
  isSystemError,
  throwIfInterrupted,
} from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { FetchPipeline } from './pipeline.ts';

/** Limits the disk space used, since the blobs of a batch lie on the disk together, uncompressed. */
const KEYS_AT_ONCE = 1000;

/**
 * The `remotefilelog.cacheprocess` of one fetch. If it fails, a warning is shown and the files are fetched from the
 * server.
 */
export class TeamCache implements AsyncDisposable {
  private hasFailed = false;

  private constructor(
    private readonly repo: Repo,
    private readonly helper: CacheProcess,
    private readonly context: Context,
  ) {}

  static async open(repo: Repo, context: Context): Promise<TeamCache | undefined> {
    const { config } = repo;
    const command = config.get('remotefilelog.cacheprocess');
    if (!command) return undefined;
    const helper = await startCacheProcess({
      command,
      env: config.env,
      cwd: config.cwd,
      reponame: repo.files.cache.location.reponame,
      includePath: config.get('remotefilelog.cacheprocess.includepath'),
      timeoutSeconds: config.get('shoal.cachetimeout'),
      signal: context.signal,
      warn: (line) => context.emit({ kind: 'warning', text: `cacheprocess: ${line}` }),
    });
    return new TeamCache(repo, helper, context);
  }

  /** Passes the revisions that the team cache has to `pipeline`, and returns the keys of the others. */
  async get(keys: readonly FileKey[], pipeline: FetchPipeline): Promise<FileKey[]> {
    const missed = new Set(keys);
    await this.inBatches(keys, async (some) => {
      for await (const file of this.helper.get(some)) {
        missed.delete(file.key);
        await pipeline.add([file], 'team');
      }
    });
    const wrong = await pipeline.takeRejected();
    if (wrong.length > 0)
      this.context.emit({ kind: 'note', text: `${wrong.length} files from the cacheprocess could not be verified` });
    return [...missed, ...wrong];
  }

  /** Uploads revisions to the team cache, except large ones. They must be in the local cache by now. */
  set(keys: readonly FileKey[]): Promise<void> {
    const { files } = this.repo;
    function* blobsOf(some: readonly FileKey[]): Generator<{ key: FileKey; blob: Buffer }> {
      for (const key of some) {
        const raw = files.cache.openLarge(key) ? undefined : files.cache.readRevision(key)?.raw;
        if (raw?.flags === 0) yield { key, blob: encodeBlob(raw, files.ancestry(key, new Map())) };
      }
    }
    return this.inBatches(keys, (some) => this.helper.set(blobsOf(some)));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.helper[Symbol.asyncDispose]();
  }

  private async inBatches(keys: readonly FileKey[], work: (some: FileKey[]) => Promise<void>): Promise<void> {
    try {
      for (let start = 0; start < keys.length && !this.hasFailed; start += KEYS_AT_ONCE)
        await work(keys.slice(start, start + KEYS_AT_ONCE));
    } catch (error) {
      throwIfInterrupted(this.context.signal);
      if (!isShoalError(error, 'network') && !isSystemError(error)) throw error;
      this.hasFailed = true;
      this.context.emit({ kind: 'warning', text: `warning: ${describeError(error)}; going on without it` });
    }
  }
}
