import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PROJECT_ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const SHOAL = join(PROJECT_ROOT, 'cli/dist/shoal.cjs');

export type Environment = Record<string, string | undefined>;

export interface RunResult {
  /** `null` if a signal ended the program. */
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
  /** The standard output as it was written. */
  readonly bytes: Buffer;
}
