import type { DaemonProgram } from '@shoal/daemon';
import * as daemon from '@shoal/daemon/main';
import { runHostedCommand } from '../in-process/hosted-command.ts';

/** The daemon's bundle. A command starts it as a process, and `shoal daemon run` loads it. */

export const runDaemon: DaemonProgram['runDaemon'] = (options) =>
  daemon.runDaemonUntilStopped(options, runHostedCommand);

// This bundle holds every command, so it is also the module to load for running them in process.
export { dispatch } from '../dispatch/dispatch.ts';
export { BufferedSurroundings } from '../in-process/buffered-surroundings.ts';

if (require.main === module) daemon.runProcess(process.argv.slice(2), runHostedCommand);
