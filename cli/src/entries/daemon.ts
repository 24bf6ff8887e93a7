/** The daemon's bundle. A command starts it as a process, and `shoal daemon run` loads it. */
import type { DaemonProgram } from '@shoal/daemon';
import { runDaemon, runProcess } from '@shoal/daemon/main';

/** What `shoal daemon run` calls. */
export const program: DaemonProgram = { runDaemon };

if (require.main === module) runProcess(process.argv.slice(2));
