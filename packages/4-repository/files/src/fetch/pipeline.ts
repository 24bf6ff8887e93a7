import { PackInstaller } from '@shoal/cache';
import {
  asBuffer,
  concatTransferable,
  type FileKey,
  freeTransferable,
  fromPlainError,
  isShoalError,
  type Progress,
  type RepoPath,
  type TaskRunner,
  TaskWindow,
  toPlainError,
} from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { FetchedFile, FileRequest } from '@shoal/wire';
import type { FileStamp, FileWrite } from '@shoal/worktree';
import { ReceivedText } from '../large/receive.ts';
import { BATCHES_FOR_EACH_THREAD, type FetchedForm, type RejectedBlob, UNPACK } from './tasks.ts';

/** The working files to write as their revisions arrive, in addition to caching them. */
export interface CheckoutTarget {
  readonly placements: ReadonlyMap<RepoPath, FileWrite>;
  readonly onWritten: (path: RepoPath, stamp: FileStamp) => void;
}

const BATCH_BYTES = 512 << 10;
const BATCH_FILES = 256;

/**
 * Carries blobs from the connections, through the workers, to packs and working files. The main thread does no
 * decoding.
 */
export class FetchPipeline {
  /** How many revisions have arrived. */
  received = 0;
  private readonly installer: PackInstaller;
  private readonly window: TaskWindow;
  private readonly rejected: RejectedBlob[] = [];
  /** Revisions of groups that were cut short or rejected. The caller asks for them one by one. */
  private readonly omitted: FileKey[] = [];
  private batch: (FetchedFile & { readonly form: FetchedForm })[] = [];
  private batchBytes = 0;

  constructor(
    private readonly repo: Repo,
    private readonly runner: TaskRunner,
    private readonly progress: Progress,
    private checkout: CheckoutTarget | undefined,
    private readonly signal: AbortSignal,
  ) {
    const { location } = repo.files.cache;
    this.installer = new PackInstaller(location, (reason) =>
      repo.warn(`warning: cannot write to the cache ${location.root} (${reason}), so fetched files stay in this clone`),
    );
    this.window = new TaskWindow(runner.width * BATCHES_FOR_EACH_THREAD);
  }

  get isCheckout(): boolean {
    return this.checkout !== undefined;
  }

  /** Waits while the workers are behind, which in turn holds the server back. */
  async add(files: readonly FetchedFile[], form: FetchedForm): Promise<void> {
    for (const file of files) {
      const blob = ReceivedText.mayBe(file, form) ? await ReceivedText.receive(file, form, this.installer) : file.blob;
      this.received += revisionsIn(file.key);
      this.repo.resources.countFetchedBytes(blob.length);
      if (blob instanceof ReceivedText) {
        await this.addLarge(file.key, blob);
        continue;
      }
      this.batch.push({ key: file.key, blob, form });
      this.batchBytes += blob.length;
      if (this.batchBytes >= BATCH_BYTES || this.batch.length >= BATCH_FILES) await this.send();
    }
    // On a slow network a full batch would keep idle workers, and the progress bar, waiting.
    if (this.window.active === 0) await this.send();
  }

  /**
   * Waits until all that has arrived is processed, and returns the keys whose blobs were rejected, so that another
   * source can be tried.
   */
  async takeRejected(): Promise<FileKey[]> {
    await this.send();
    await this.window.finish();
    const keys = [...this.rejected.splice(0).map(({ key }) => key), ...this.omitted.splice(0)];
    this.received -= keys.length;
    this.progress.advance(-keys.length);
    return keys;
  }

  /** Makes all that has arrived intact readable in the cache. */
  async install(): Promise<void> {
    try {
      await this.send();
      await this.window.finish();
    } finally {
      await this.window.settle();
      this.installer.flush();
      this.repo.files.cache.refresh(this.installer.installed.splice(0));
    }
  }

  /**
   * Installs what has arrived, and returns those of `keys` that were lost because the cache failed halfway through a
   * pack. Their working files are written already.
   */
  async takeLost(keys: readonly FileKey[]): Promise<FileKey[]> {
    await this.install();
    if (!this.installer.hasLostTexts || this.rejected.length > 0) return [];
    const lost = this.repo.files.missing(keys);
    this.checkout = undefined;
    this.received -= lost.length;
    this.progress.advance(-lost.length);
    return lost;
  }

  /** Installs every blob that arrived intact, even after a failed transfer. Throws if any blob was rejected. */
  async finish(): Promise<void> {
    await this.install();
    const [first, ...others] = this.rejected.map(({ error }) => error);
    if (!first) return;
    const message = others.length === 0 ? first.message : `${first.message} (and ${others.length} more)`;
    const hint =
      first.code === 'corrupt' ? 'the server sent bad data, which was neither cached nor written' : first.hint;
    throw fromPlainError({ code: first.code, message, hint });
  }

  /** A large text is streamed on this thread, while zlib works on others. */
  private async addLarge(key: FileKey, text: ReceivedText): Promise<void> {
    const { checkout } = this;
    const install = async () => {
      using _text = text;
      try {
        const stamp = await text.install(this.repo, this.installer, checkout?.placements.get(key.path), this.signal);
        if (stamp) checkout?.onWritten(key.path, stamp);
      } catch (error) {
        if (!isShoalError(error, 'corrupt')) throw error;
        this.rejected.push({ key, error: toPlainError(error) });
      }
      this.progress.advance();
    };
    await this.window.start(install).catch((error: unknown) => {
      text[Symbol.dispose]();
      throw error;
    });
  }

  private async send(): Promise<void> {
    const { batch, checkout } = this;
    if (batch.length === 0) return;
    this.batch = [];
    this.batchBytes = 0;
    await this.window.start(async () => {
      const blobs = concatTransferable(batch.map(({ blob }) => blob));
      // Emptying the batch lets go of the connection's memory while the worker runs.
      const files = batch.splice(0).map(({ key: { path, node, others = [] }, blob, form }) => {
        const history = this.repo.files.cache.historyWithoutText({ path, node });
        return {
          key: { path, node },
          others,
          form,
          size: blob.length,
          history,
          placement: checkout?.placements.get(path),
        };
      });
      const output = await this.runner.run(UNPACK, { root: this.repo.root, blobs, files }, [blobs]);
      this.installer.add(asBuffer(output.dataEntries), asBuffer(output.historySections));
      freeTransferable(output.dataEntries);
      this.rejected.push(...output.rejected);
      for (const key of output.omitted) this.omitted.push(key);
      files.forEach(({ key }, index) => {
        const stamp = output.stamps[index];
        if (stamp) checkout?.onWritten(key.path, stamp);
      });
      this.progress.advance(files.reduce((sum, file) => sum + revisionsIn(file), 0));
    });
  }
}

function revisionsIn({ others = [] }: Pick<FileRequest, 'others'>): number {
  return 1 + others.length;
}
