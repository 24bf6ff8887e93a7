import { join } from 'node:path';

/** The other files of the build that is running. */
export const PROGRAMS = {
  workerFile: join(__dirname, 'worker.cjs'),
  daemonFile: join(__dirname, 'daemon.cjs'),
  program: join(__dirname, 'shoal.cjs'),
};
