import type { Address } from './address.ts';

export interface DaemonOptions {
  readonly address: Address;
  /** How long to stay with no command. Without this, for ever. */
  readonly idleSeconds: number | undefined;
  /** Stops it. */
  readonly signal: AbortSignal;
  /** Gets each line of the log too. */
  readonly echo?: (line: string) => void;
}

/** What the daemon's bundle exports. */
export interface DaemonProgram {
  /** Runs a daemon until it stops. Returns false at once if another has the address. */
  runDaemon(options: DaemonOptions): Promise<boolean>;
}
