import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import { type AskWatcher, Resources } from '@shoal/repo';
import type { HttpOptions, Peer } from '@shoal/wire';
import type { Holdings } from './holdings.ts';

/** For a command that runs inside the daemon. Whatever would reach a server or lock the clone ends it. */
export class GuestResources extends Resources {
  constructor({ hot, watchers }: Holdings, cache: string, root: string, config: Config) {
    const isServed = config.get('shoal.daemon') && config.get('shoal.watch');
    if (!isServed || config.get('remotefilelog.cachepath') !== cache) throw notHere();
    const askWatcher: AskWatcher = (_, query, context) => {
      // The first look at a working copy is a full scan, which the command does on more threads.
      if (!watchers.has(root)) throw notHere();
      return watchers.suspects(root, query, context);
    };
    super({ texts: hot.revlogTexts, askWatcher });
  }

  override beforeLocking(): void {
    throw notHere();
  }

  override get httpOptions(): HttpOptions {
    throw notHere();
  }

  protected override openPeer(): Promise<Peer> {
    throw notHere();
  }
}

function notHere(): ShoalError {
  return new ShoalError('state', 'this command needs a process of its own');
}
