/** The daemon's bundle. A command starts it as a process, and `shoal daemon run` loads it. */
import { runProcess } from '@shoal/daemon/main';

export { runDaemon } from '@shoal/daemon/main';

if (require.main === module) runProcess(process.argv.slice(2));
