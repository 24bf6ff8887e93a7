import type { ClientRun } from './client-run.ts';
import type { Client } from './clients.ts';

export interface Scenario {
  readonly clients: readonly Client[];
  /** Sets up, times and records for one client. */
  run(clientRun: ClientRun): Promise<void>;
}
