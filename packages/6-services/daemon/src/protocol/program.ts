import type { DaemonAddress } from './address.ts';

export interface DaemonOptions {
  readonly address: DaemonAddress;
  /** How long the daemon waits for a command before it exits. With `undefined`, it never exits for being idle. */
  readonly idleSeconds: number | undefined;
  /** The most command servers that it keeps at once. */
  readonly maxServers: number;
  /** Aborting this stops the daemon. */
  readonly signal: AbortSignal;
  /** Receives a copy of each line of the log. */
  readonly echo?: (line: string) => void;
}

/** What the daemon's bundle exports. */
export interface DaemonProgram {
  /** Runs a daemon until it stops. Returns false at once if another has the address. */
  runDaemon(options: DaemonOptions): Promise<boolean>;
}

/** What a command server tells the daemon that started it. It exits when the channel closes and it has no command. */
export type ServerReport = 'idle' | 'busy' | { readonly crash: string };
