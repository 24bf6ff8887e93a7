import { join } from 'node:path';

/** The paths of the other bundles of the running build. */
export const BUNDLE_FILES = {
  workerFile: join(__dirname, 'worker.cjs'),
  daemonFile: join(__dirname, 'daemon.cjs'),
  program: join(__dirname, 'shoal.cjs'),
};
