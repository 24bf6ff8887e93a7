import { availableParallelism } from 'node:os';
import type { Config } from '@shoal/config';
import { type Context, type FileKey, type FlagProcessor, type TaskRunner, THIS_THREAD, WorkerPool } from '@shoal/core';
import type { StoreCaches, TextCache } from '@shoal/revlog';
import { type ConnectOptions, connect, type HttpOptions, type Peer, type RemoteUrl } from '@shoal/wire';
import { type RepoChange, type ServedRepo, type Service, serviceFor } from './service.ts';
import type { AskWatcher } from './watch-query.ts';

export interface ResourceOptions extends ConnectOptions {
  /** A module that serves `REPO_TASKS`. Without it, all work stays on the calling thread. */
  readonly workerFile?: string | undefined;
  /** Without this, status scans every file. */
  readonly askWatcher?: AskWatcher | undefined;
  readonly service?: Service | undefined;
  /** Flag processors that a program using the library has registered, by flag. */
  readonly processors?: ReadonlyMap<number, FlagProcessor> | undefined;
  /** Revlog texts that all the stores of a server share. */
  readonly texts?: TextCache | undefined;
  /** Whether hidden changesets count as visible, as with `--hidden`. */
  readonly showsHidden?: boolean | undefined;
  /** What earlier commands of this process have read of each store. */
  readonly storeCaches?: StoreCaches | undefined;
}

/** Below this many files, starting threads costs more than they save. */
const MIN_FILES_FOR_WORKERS = 300;
/** One thread feeds all the workers, and each worker costs memory. */
const MAX_WORKERS = 8;

/**
 * The threads and connections of one command. Each starts on first use and is closed on disposal. A subclass may borrow
 * them from a pool instead.
 */
export class Resources implements AsyncDisposable {
  /** What was fetched so far. The bytes are those that this process received. */
  readonly fetched = { files: 0, fetches: 0, seconds: 0, bytes: 0 };
  /** Whether the command has begun to change history or working files. After that, it cannot be handed to hg. */
  hasWritten = false;
  readonly service: Service | undefined;
  private readonly peers = new Map<string, Peer>();
  private runner: TaskRunner | undefined;
  private auxiliaryPool: WorkerPool | undefined;

  constructor(private readonly options: ResourceOptions = {}) {
    this.service = options.service;
  }

  async peer(url: RemoteUrl, config: Config, context: Context): Promise<Peer> {
    const peer = this.peers.get(idOf(url)) ?? (await this.openPeer(url, config, context));
    this.peers.set(idOf(url), peer);
    return peer;
  }

  /**
   * Whether to bypass the daemon for `url`, because this process is connected already or was told to accept any
   * certificate.
   */
  mustConnectDirectly(url: RemoteUrl): boolean {
    return this.peers.has(idOf(url)) || this.options.insecure === true;
  }

  /**
   * Keeps other processes from fetching `keys` until the claim is disposed of. If another process claimed them first,
   * this waits for it and returns `undefined`. Without a daemon the claim is granted at once.
   */
  async claim(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<Disposable | undefined> {
    const service = serviceFor(repo);
    if (!service) return { [Symbol.dispose]: () => {} };
    await using _signals = context.catchSignals?.();
    return await service.claim(repo, keys, context);
  }

  /** Tells the daemon that the clone is in use, so that it keeps getting background work. */
  noteUse(repo: ServedRepo): void {
    serviceFor(repo)?.noteReads(repo, 0, 0);
  }

  /** An operation calls this when it is done, so that background work follows. */
  noteChange(repo: ServedRepo, change: RepoChange): void {
    serviceFor(repo)?.noteChange(repo, change);
  }

  countFetchedBytes(bytes: number): void {
    this.fetched.bytes += bytes;
  }

  /** The options for an HTTP server that is not a Mercurial peer, such as an LFS store. */
  get httpOptions(): HttpOptions {
    return { insecure: this.options.insecure, askPassword: this.options.askPassword };
  }

  get program(): string | undefined {
    return this.options.program;
  }

  get processors(): ReadonlyMap<number, FlagProcessor> {
    return this.options.processors ?? new Map();
  }

  get showsHidden(): boolean {
    return this.options.showsHidden ?? false;
  }

  get texts(): TextCache | undefined {
    return this.options.texts;
  }

  get storeCaches(): StoreCaches | undefined {
    return this.options.storeCaches;
  }

  get askWatcher(): AskWatcher | undefined {
    return this.options.askWatcher;
  }

  runnerFor(fileCount: number, config: Config): TaskRunner {
    const { workerFile } = this.options;
    if (workerFile === undefined || fileCount < MIN_FILES_FOR_WORKERS) return THIS_THREAD;
    this.runner ??= this.openRunner(workerFile, threadCount(config));
    return this.runner;
  }

  /**
   * Workers for a job in which the calling thread takes part. The pool has one thread fewer, to leave that thread a
   * core.
   */
  auxiliaryRunner(config: Config): TaskRunner {
    const { workerFile } = this.options;
    if (workerFile === undefined || threadCount(config) === 1) return THIS_THREAD;
    this.auxiliaryPool ??= new WorkerPool(workerFile, threadCount(config) - 1);
    return this.auxiliaryPool;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const [peers, runner] = [[...this.peers.values()], this.runner];
    this.peers.clear();
    this.runner = undefined;
    await Promise.all([
      ...peers.map((peer) => this.closePeer(peer)),
      runner && this.closeRunner(runner),
      this.auxiliaryPool?.[Symbol.asyncDispose](),
    ]);
  }

  protected openPeer(url: RemoteUrl, config: Config, context: Context): Promise<Peer> {
    return connect(url, config, context, this.options);
  }

  protected closePeer(peer: Peer): Promise<void> {
    return peer.close();
  }

  protected openRunner(file: string, width: number): TaskRunner {
    const pool = new WorkerPool(file, width);
    // A failure to start is reported by the first task.
    pool.start().catch(() => {});
    return pool;
  }

  protected async closeRunner(runner: TaskRunner): Promise<void> {
    if (runner instanceof WorkerPool) await runner[Symbol.asyncDispose]();
  }
}

function threadCount(config: Config): number {
  return config.get('shoal.workers') || Math.min(availableParallelism(), MAX_WORKERS);
}

function idOf(url: RemoteUrl): string {
  return `${url.user ?? ''}@${url.address}`;
}
