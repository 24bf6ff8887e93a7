import { availableParallelism } from 'node:os';
import type { Config } from '@shoal/config';
import { type Context, type Runner, THIS_THREAD, WorkerPool } from '@shoal/core';
import { type ConnectOptions, connect, type Peer, type RemoteUrl } from '@shoal/wire';
import type { AskWatcher } from './status/watched.ts';

export interface ResourceOptions extends ConnectOptions {
  /** The built `worker.ts`. Without it, all work stays on the calling thread. */
  readonly workerFile?: string | undefined;
  /** Without it, status looks at every file. */
  readonly askWatcher?: AskWatcher | undefined;
}

export type Change = 'update' | 'pull' | 'commit';

/** Below this many files, starting threads costs more than they save. */
const FEWEST_FILES_FOR_WORKERS = 300;
/** One thread feeds them all, and each costs memory. */
const MOST_WORKERS = 8;

/** What one command may need and must give back: threads and connections. Each is started on first use. */
export class Resources implements AsyncDisposable {
  /** What was fetched so far. */
  readonly fetched = { files: 0, fetches: 0, seconds: 0 };
  /** The clones that were changed, by their roots. */
  readonly changed = new Map<string, Change>();
  private readonly peers = new Map<string, Peer>();
  private pool: WorkerPool | undefined;
  private sidePool: WorkerPool | undefined;

  constructor(private readonly options: ResourceOptions = {}) {}

  async peer(url: RemoteUrl, config: Config, context: Context): Promise<Peer> {
    const id = `${url.user ?? ''}@${url.address}`;
    const peer = this.peers.get(id) ?? (await connect(url, config, context, this.options));
    this.peers.set(id, peer);
    return peer;
  }

  /** An operation calls this when it is done, so that background work follows. */
  noteChange({ root }: { readonly root: string }, change: Change): void {
    this.changed.set(root, change);
  }

  get askWatcher(): AskWatcher | undefined {
    return this.options.askWatcher;
  }

  runnerFor(fileCount: number, config: Config): Runner {
    const { workerFile } = this.options;
    if (workerFile === undefined || fileCount < FEWEST_FILES_FOR_WORKERS) return THIS_THREAD;
    this.pool ??= new WorkerPool(workerFile, threadCount(config));
    // A failure to start shows again in the first task.
    this.pool.start().catch(() => {});
    return this.pool;
  }

  /** For work that the calling thread shares, and so takes a core for. */
  sideRunner(config: Config): Runner {
    const { workerFile } = this.options;
    if (workerFile === undefined || threadCount(config) === 1) return THIS_THREAD;
    this.sidePool ??= new WorkerPool(workerFile, threadCount(config) - 1);
    return this.sidePool;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(
      [...this.peers.values(), this.pool, this.sidePool].map((resource) => resource?.[Symbol.asyncDispose]()),
    );
    this.peers.clear();
  }
}

function threadCount(config: Config): number {
  return config.get('shoal.workers') || Math.min(availableParallelism(), MOST_WORKERS);
}
