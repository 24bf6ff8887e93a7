import { join } from 'node:path';
import { fileVersion } from '@shoal/core';

/** The paths of the other bundles of the running build. */
export const BUNDLE_FILES = {
  workerFile: join(__dirname, 'worker.cjs'),
  daemonFile: join(__dirname, 'daemon.cjs'),
  serverFile: join(__dirname, 'server.cjs'),
  askpassFile: join(__dirname, 'refuse-password.sh'),
  program: join(__dirname, 'shoal.cjs'),
};

/** Changes when shoal or Node is removed or replaced. A process that outlives either cannot start threads or programs. */
export function describeInstall(): string {
  return [BUNDLE_FILES.program, process.execPath].map((file) => fileVersion(file).split(' ', 3)).join();
}
