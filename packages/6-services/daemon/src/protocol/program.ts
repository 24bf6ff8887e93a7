import type { Config } from '@shoal/config';
import type { Resources } from '@shoal/repo';
import type { Address } from './address.ts';
import type { Transcript } from './replies.ts';
import type { CommandLine } from './requests.ts';

export interface DaemonOptions {
  readonly address: Address;
  /** How long to stay with no command. Without this, for ever. */
  readonly idleSeconds: number | undefined;
  /** Stops it. */
  readonly signal: AbortSignal;
  /** Gets each line of the log too. */
  readonly echo?: (line: string) => void;
}

/** Gives a command the resources to run with in this daemon, or throws if the clone is not for this daemon to serve. */
export type Admit = (root: string, config: Config) => Resources;

/** Commands are a layer above the daemon, so the program hands this in. */
export type RunCommand = (line: CommandLine, admit: Admit, signal: AbortSignal) => Promise<Transcript | undefined>;

/** What the daemon's bundle exports. */
export interface DaemonProgram {
  /** Runs a daemon until it stops. Returns false at once if another has the address. */
  runDaemon(options: DaemonOptions): Promise<boolean>;
}
