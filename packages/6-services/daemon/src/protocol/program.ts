import type { Config } from '@shoal/config';
import type { Resources } from '@shoal/repo';
import type { DaemonAddress } from './address.ts';
import type { CommandOutput } from './replies.ts';
import type { CommandLine } from './requests.ts';

export interface DaemonOptions {
  readonly address: DaemonAddress;
  /** How long the daemon waits for a command before it exits. With `undefined`, it never exits for being idle. */
  readonly idleSeconds: number | undefined;
  /** Aborting this stops the daemon. */
  readonly signal: AbortSignal;
  /** Receives a copy of each line of the log. */
  readonly echo?: (line: string) => void;
}

/**
 * Returns the resources for a command that runs inside the daemon, or throws if this daemon does not serve the clone.
 */
export type OpenHostedResources = (root: string, config: Config) => Resources;

/** Runs a command inside the daemon. The CLI supplies this, because commands are a layer above the daemon. */
export type RunCommand = (
  line: CommandLine,
  admit: OpenHostedResources,
  signal: AbortSignal,
) => Promise<CommandOutput | undefined>;

/** What the daemon's bundle exports. */
export interface DaemonProgram {
  /** Runs a daemon until it stops. Returns false at once if another has the address. */
  runDaemon(options: DaemonOptions): Promise<boolean>;
}
