import type { Config } from '@shoal/config';
import { type FileKey, type Node, ShoalError, type TaskRunner } from '@shoal/core';
import { type AskWatcher, Resources, type ServedRepo, type Service } from '@shoal/repo';
import type { HttpOptions, Peer } from '@shoal/wire';
import type { HitCount } from '../protocol/replies.ts';
import type { HotCache } from './hot-cache.ts';
import type { DaemonState } from './state.ts';

/** The resources of a command that runs inside the daemon. Any attempt to reach a server or lock the clone throws. */
export class HostedResources extends Resources {
  constructor(
    { hot, mounts, watchers }: DaemonState,
    cache: string,
    root: string,
    config: Config,
    service: HostedService,
  ) {
    const isServed = config.get('shoal.daemon') && config.get('shoal.watch');
    if (!isServed || config.get('remotefilelog.cachepath') !== cache) throw needsOwnProcess();
    const askWatcher: AskWatcher = (_, query, context) => {
      // The first status of a working copy is a full scan, which is faster in the command's own process, with its
      // threads.
      if (!mounts.mayWatch(root) || !watchers.has(root)) throw needsOwnProcess();
      return watchers.candidates(root, query, context);
    };
    super({ texts: hot.revlogTexts, askWatcher, service });
  }

  override beforeLocking(): void {
    throw needsOwnProcess();
  }

  /** Every fetch asks for a runner, so this also stops a fetch from a team cache, which opens no peer. */
  override runnerFor(): TaskRunner {
    throw needsOwnProcess();
  }

  override get httpOptions(): HttpOptions {
    throw needsOwnProcess();
  }

  protected override openPeer(): Promise<Peer> {
    throw needsOwnProcess();
  }
}

/** The `Service` of a command that runs inside the daemon. It reads the daemon's memory directly. */
export class HostedService implements Service {
  /** The root of the clone that the command opened, if that clone gets background work. */
  root: string | undefined;
  private needed = 0;
  private readonly manifests: Node[] = [];

  constructor(private readonly hot: HotCache) {}

  readonly fetch = refuse;
  readonly claim = refuse;
  readonly incoming = refuse;
  readonly noteChange = refuse;

  async texts({ config }: ServedRepo, keys: readonly FileKey[]): Promise<(Buffer | undefined)[]> {
    return this.hot.texts(config, keys);
  }

  /** Only counts the read. The command already shares the daemon's revlog text cache, so there is nothing to return. */
  async manifest(repo: ServedRepo, node: Node): Promise<undefined> {
    this.hot.willReadManifest(repo, node);
    this.manifests.push(node);
  }

  noteReads({ root }: ServedRepo, needed: number): void {
    this.root = root;
    this.needed += needed;
  }

  /**
   * Call this only if the command succeeded, which means that all its files were cached. A command that failed here is
   * counted when it runs again in its own process.
   */
  countReads(files: HitCount): void {
    files.hits += this.needed;
    for (const node of this.manifests) this.hot.countManifest(node);
  }
}

function refuse(): never {
  throw needsOwnProcess();
}

function needsOwnProcess(): ShoalError {
  return new ShoalError('state', 'this command needs a process of its own');
}
