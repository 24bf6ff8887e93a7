/** What Node runs of `shoal.cjs`, after the shell script at its top or in its place. */
import { resumeCall, runInServer } from '../launch/client.ts';
import { load } from '../launch/load.ts';
import { commandLine } from '../process/argv.ts';

/** With this first word, the shell script passes on a command that a server is running. */
const RESUME = '--resume-in-server';

const words = commandLine();
if (words[0] === RESUME) void resumeCall(words[1] ?? '', words[2]);
else void runInServer(words).then(() => load().runCommand(words));
