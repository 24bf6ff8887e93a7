import type { Client } from './clients.ts';
import type { Turn } from './turn.ts';

export interface Scenario {
  readonly clients: readonly Client[];
  /** Sets up, times and records for the one client whose turn it is. */
  run(turn: Turn): Promise<void>;
}
