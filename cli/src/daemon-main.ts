import type { DaemonProgram } from '@shoal/daemon';
import * as daemon from '@shoal/daemon/main';
import { runAsGuest } from './shortcut/guest.ts';

/** The daemon's bundle. A command starts it as a process, and `shoal daemon run` loads it. */

export const runDaemon: DaemonProgram['runDaemon'] = (options) => daemon.runDaemon(options, runAsGuest);

if (require.main === module) daemon.runProcess(process.argv.slice(2), runAsGuest);
