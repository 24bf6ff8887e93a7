import type { Config } from '@shoal/config';
import { type FileKey, type Node, type Runner, ShoalError } from '@shoal/core';
import { type AskWatcher, Resources, type ServedRepo, type Service } from '@shoal/repo';
import type { HttpOptions, Peer } from '@shoal/wire';
import type { HitCount } from '../protocol/replies.ts';
import type { HotCache } from './hot-cache.ts';
import type { Holdings } from './state.ts';

/** For a command that runs inside the daemon. Whatever would reach a server or lock the clone ends it. */
export class GuestResources extends Resources {
  constructor({ hot, mounts, watchers }: Holdings, cache: string, root: string, config: Config, service: GuestService) {
    const isServed = config.get('shoal.daemon') && config.get('shoal.watch');
    if (!isServed || config.get('remotefilelog.cachepath') !== cache) throw notHere();
    const askWatcher: AskWatcher = (_, query, context) => {
      // The first look at a working copy is a full scan, which the command does on more threads.
      if (!mounts.mayWatch(root) || !watchers.has(root)) throw notHere();
      return watchers.suspects(root, query, context);
    };
    super({ texts: hot.revlogTexts, askWatcher, service });
  }

  override beforeLocking(): void {
    throw notHere();
  }

  /** Every fetch starts here, even one that a team's cache would answer with no server. */
  override runnerFor(): Runner {
    throw notHere();
  }

  override get httpOptions(): HttpOptions {
    throw notHere();
  }

  protected override openPeer(): Promise<Peer> {
    throw notHere();
  }
}

/** What a command would ask of the daemon, for one that runs inside it. */
export class GuestService implements Service {
  /** The clone, once the command has opened it, if it is one that gets background work. */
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

  /** There is nothing to hand over: the command reads revlogs through the daemon's memory. */
  async manifest(repo: ServedRepo, node: Node): Promise<undefined> {
    this.hot.willReadManifest(repo, node);
    this.manifests.push(node);
  }

  noteReads({ root }: ServedRepo, needed: number): void {
    this.root = root;
    this.needed += needed;
  }

  /** For a command that succeeded, and so found all its files cached. One that gave up is counted when it runs again. */
  countReads(files: HitCount): void {
    files.hits += this.needed;
    for (const node of this.manifests) this.hot.countManifest(node);
  }
}

function refuse(): never {
  throw notHere();
}

function notHere(): ShoalError {
  return new ShoalError('state', 'this command needs a process of its own');
}
