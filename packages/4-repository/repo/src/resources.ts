import { availableParallelism } from 'node:os';
import type { Config } from '@shoal/config';
import { type Context, type FileKey, type FlagProcessor, type TaskRunner, THIS_THREAD, WorkerPool } from '@shoal/core';
import type { TextCache } from '@shoal/revlog';
import { type ConnectOptions, connect, type HttpOptions, type Peer, type RemoteUrl } from '@shoal/wire';
import { type RepoChange, type ServedRepo, type Service, serviceFor } from './service.ts';
import type { AskWatcher } from './watch-query.ts';

export interface ResourceOptions extends ConnectOptions {
  /** A module that serves `REPO_TASKS`. Without it, all work stays on the calling thread. */
  readonly workerFile?: string | undefined;
  /** Without it, status looks at every file. */
  readonly askWatcher?: AskWatcher | undefined;
  readonly service?: Service | undefined;
  /** A program's own, by flag. */
  readonly processors?: ReadonlyMap<number, FlagProcessor> | undefined;
  /** Revlog texts that earlier commands of this process have read. */
  readonly texts?: TextCache | undefined;
}

/** Below this many files, starting threads costs more than they save. */
const FEWEST_FILES_FOR_WORKERS = 300;
/** One thread feeds them all, and each costs memory. */
const MOST_WORKERS = 8;

/**
 * What one command may need and must give back: threads and connections. Each is started on first use. A subclass may
 * borrow them instead.
 */
export class Resources implements AsyncDisposable {
  /** What was fetched so far. The bytes are those that this process received. */
  readonly fetched = { files: 0, fetches: 0, seconds: 0, bytes: 0 };
  readonly service: Service | undefined;
  private readonly peers = new Map<string, Peer>();
  private runner: TaskRunner | undefined;
  private sidePool: WorkerPool | undefined;

  constructor(private readonly options: ResourceOptions = {}) {
    this.service = options.service;
  }

  async peer(url: RemoteUrl, config: Config, context: Context): Promise<Peer> {
    const peer = this.peers.get(idOf(url)) ?? (await this.openPeer(url, config, context));
    this.peers.set(idOf(url), peer);
    return peer;
  }

  /** Whether to talk to `url` from this process: it is connected already, or was told to accept any certificate. */
  talksItself(url: RemoteUrl): boolean {
    return this.peers.has(idOf(url)) || this.options.insecure === true;
  }

  /**
   * Keeps others from fetching `keys` until the claim is disposed of. Returns `undefined` after waiting for another's
   * claim instead. Without a daemon there is nobody to tell, and the claim is granted at once.
   */
  async claim(repo: ServedRepo, keys: readonly FileKey[], context: Context): Promise<Disposable | undefined> {
    const service = serviceFor(repo);
    if (!service) return { [Symbol.dispose]: () => {} };
    await using _signals = context.catchSignals?.();
    return await service.claim(repo, keys, context);
  }

  /** Keeps the clone among those that get background work. */
  noteUse(repo: ServedRepo): void {
    serviceFor(repo)?.noteReads(repo, 0, 0);
  }

  /** An operation calls this when it is done, so that background work follows. */
  noteChange(repo: ServedRepo, change: RepoChange): void {
    serviceFor(repo)?.noteChange(repo, change);
  }

  noteArrival(bytes: number): void {
    this.fetched.bytes += bytes;
  }

  /** For a server other than a repository's. */
  get httpOptions(): HttpOptions {
    return { insecure: this.options.insecure, askPassword: this.options.askPassword };
  }

  get program(): string | undefined {
    return this.options.program;
  }

  get processors(): ReadonlyMap<number, FlagProcessor> {
    return this.options.processors ?? new Map();
  }

  get texts(): TextCache | undefined {
    return this.options.texts;
  }

  /** A subclass throws here if its process must not hold a clone's lock. */
  beforeLocking(): void {}

  get askWatcher(): AskWatcher | undefined {
    return this.options.askWatcher;
  }

  runnerFor(fileCount: number, config: Config): TaskRunner {
    const { workerFile } = this.options;
    if (workerFile === undefined || fileCount < FEWEST_FILES_FOR_WORKERS) return THIS_THREAD;
    this.runner ??= this.openRunner(workerFile, threadCount(config));
    return this.runner;
  }

  /** For work that the calling thread shares, and so takes a core for. */
  sideRunner(config: Config): TaskRunner {
    const { workerFile } = this.options;
    if (workerFile === undefined || threadCount(config) === 1) return THIS_THREAD;
    this.sidePool ??= new WorkerPool(workerFile, threadCount(config) - 1);
    return this.sidePool;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const [peers, runner] = [[...this.peers.values()], this.runner];
    this.peers.clear();
    this.runner = undefined;
    await Promise.all([
      ...peers.map((peer) => this.closePeer(peer)),
      runner && this.closeRunner(runner),
      this.sidePool?.[Symbol.asyncDispose](),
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
    // A failure to start shows again in the first task.
    pool.start().catch(() => {});
    return pool;
  }

  protected async closeRunner(runner: TaskRunner): Promise<void> {
    if (runner instanceof WorkerPool) await runner[Symbol.asyncDispose]();
  }
}

function threadCount(config: Config): number {
  return config.get('shoal.workers') || Math.min(availableParallelism(), MOST_WORKERS);
}

function idOf(url: RemoteUrl): string {
  return `${url.user ?? ''}@${url.address}`;
}
