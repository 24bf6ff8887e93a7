import { isSystemError } from '@shoal/core';
import { runInDaemon } from '@shoal/daemon';
import { spawnPager } from '../process/pager.ts';
import { processStdout } from '../process/streams.ts';

/** Asks the daemon to run the command. This is a bundle of its own, since loading the whole program takes longer than the daemon does to answer. */

/** The build wraps this file in a function that has this parameter. */
declare const otherwise: () => void;

void runThroughDaemon(process.argv.slice(2)).then((isDone) => (isDone ? process.exit(0) : otherwise()));

/** Says whether the daemon ran the command. If not, nothing was printed, and the command can start again here. */
async function runThroughDaemon(words: string[]): Promise<boolean> {
  try {
    const { env } = process;
    const line = {
      words,
      env: { ...env },
      cwd: process.cwd(),
      isOnScreen: processStdout.isTerminal(),
      columns: processStdout.columns(),
    };
    const transcript = await runInDaemon(line);
    if (transcript?.pager === undefined) {
      if (transcript) processStdout.write(transcript.output);
      return transcript !== undefined;
    }
    const pager = spawnPager(transcript.pager, line.cwd, env);
    if (!pager) return false;
    // Ctrl-C is for the pager.
    process.on('SIGINT', () => {});
    try {
      pager.write(transcript.output);
    } catch (error) {
      if (!isSystemError(error, 'EPIPE')) throw error;
    }
    await pager.close();
    return true;
  } catch (error) {
    // The whole program meets the same error, and knows how to report it.
    if (isSystemError(error)) return false;
    throw error;
  }
}
