/**
 * The files of a first checkout can be fetched before the history is complete. Until the checkout has made its checks and
 * run its hooks, they wait in `.hg/shoal/checkout-1`. Its top-level entries are then renamed into the working copy.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import {
  type Context,
  childPath,
  ifExists,
  isShoalError,
  isSystemError,
  pathFromLatin1,
  pathOnDisk,
  type RepoPath,
  throwIfInterrupted,
} from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { auditPath, diskWorkingCopy, type FileStamp, type FileWrite } from '@shoal/worktree';
import { fetchFiles } from './fetch.ts';
import type { CheckoutFile } from './tasks.ts';

const STAGING_FOLDER = pathFromLatin1('.hg/shoal/checkout-1');

function stagingRoot(repo: Repo): string {
  return join(repo.root, STAGING_FOLDER);
}

/** Removes what a clone that was killed had staged. */
export function discardStagedFiles(repo: Repo): void {
  fs.rmSync(stagingRoot(repo), { recursive: true, force: true });
}

interface StagedFile extends FileWrite {
  readonly entry: ManifestEntry;
  stamp: FileStamp | undefined;
}

/**
 * A fetch into the staging folder. It prints nothing and its failure is no error, since the checkout fetches and reports
 * whatever is missing. Disposal stops it, and removes what was not moved into place.
 */
export class StagedFiles implements AsyncDisposable {
  private readonly files = new Map<RepoPath, StagedFile>();
  private readonly stopping = new AbortController();
  private readonly fetched: Promise<PromiseSettledResult<void>[]>;
  private isAwaited = false;

  /** `list` gives the files that the checkout is expected to write. */
  constructor(
    private readonly repo: Repo,
    list: (context: Context) => Promise<Iterable<ManifestEntry>>,
    private readonly context: Context,
  ) {
    const quiet: Context = {
      ...context,
      signal: AbortSignal.any([context.signal, this.stopping.signal]),
      emit: (event) => this.isAwaited && event.kind === 'progress' && context.emit(event),
    };
    this.fetched = Promise.allSettled([list(quiet).then((entries) => this.fetch(entries, quiet))]);
  }

  /**
   * Waits for the fetch, and moves those of `wanted` that it has staged into a working copy that has none of them. Returns
   * the others.
   */
  async moveIntoPlace(
    wanted: readonly CheckoutFile[],
    onWritten: (path: RepoPath, stamp: FileStamp) => void,
  ): Promise<readonly CheckoutFile[]> {
    this.isAwaited = true;
    await this.finish();
    throwIfInterrupted(this.context.signal);
    const { files, repo } = this;
    const staging = stagingRoot(repo);
    const topNames = () => (ifExists(() => fs.readdirSync(staging, 'latin1')) ?? []).map(pathFromLatin1);
    const expected = wanted.filter(({ path, node, flag }) => {
      const entry = files.get(path)?.entry;
      return entry?.node === node && entry.flag === flag;
    });
    // A push may have moved the target meanwhile, or a hook may have written something. The cache has the texts then.
    const disk = repo.workingCopy.view();
    if (expected.length < files.size || topNames().some((name) => disk.lstat(name))) return wanted;

    const unstaged = wanted.filter(({ path }) => !files.get(path)?.stamp);
    // A batch that failed may have written some of its files.
    diskWorkingCopy(staging).removeIfFiles(unstaged.map(({ path }) => path).filter((path) => files.has(path)));
    repo.recorder?.beforeWrites(expected);
    for (const name of topNames()) fs.renameSync(pathOnDisk(staging, name), pathOnDisk(repo.root, name));
    for (const [path, { stamp }] of files) if (stamp) onWritten(path, stamp);
    files.clear();
    return unstaged;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.stopping.abort();
    await this.finish().finally(() => discardStagedFiles(this.repo));
  }

  private async finish(): Promise<void> {
    for (const result of await this.fetched)
      if (result.status === 'rejected' && !isShoalError(result.reason) && !isSystemError(result.reason))
        throw result.reason;
  }

  private async fetch(entries: Iterable<ManifestEntry>, context: Context): Promise<void> {
    const { files, repo } = this;
    // Files that are cached already are left to the checkout, which has quicker ways to write them.
    const missing = [...entries].filter((entry) => !repo.files.isOwn(entry) && !repo.files.cache.has(entry));
    if (missing.length === 0) return;
    for (const entry of missing) {
      auditPath(entry.path);
      const path = childPath(STAGING_FOLDER, entry.path);
      files.set(entry.path, { path, flag: entry.flag, replace: false, entry, stamp: undefined });
    }
    fs.mkdirSync(stagingRoot(repo));
    diskWorkingCopy(stagingRoot(repo)).prepareFolders([...files.keys()]);
    const onWritten = (path: RepoPath, stamp: FileStamp) => {
      const file = files.get(path);
      if (file) file.stamp = stamp;
    };
    await fetchFiles(repo, missing, context, {
      checkout: { placements: files, onWritten },
      stillMissing: (waited) => repo.files.missing(waited),
    });
  }
}
