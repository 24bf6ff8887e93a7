import { isSystemError } from '@shoal/core';
import { runInDaemon } from '@shoal/daemon';
import { startPager } from '../terminal/pager.ts';
import { columnsOf, isTerminal, STDOUT, writeNow } from '../terminal/stream.ts';

/** A bundle of its own, since loading the whole program takes longer than the daemon does to answer. */

/** The build wraps this file in a function that has this parameter. */
declare const otherwise: () => void;

void takeShortcut(process.argv.slice(2)).then((isDone) => (isDone ? process.exit(0) : otherwise()));

/** Says whether the command is done. If not, nothing was printed, or nothing could be. */
async function takeShortcut(words: string[]): Promise<boolean> {
  try {
    const { env } = process;
    const line = {
      words,
      env: { ...env },
      cwd: process.cwd(),
      isOnScreen: isTerminal(STDOUT),
      columns: columnsOf(STDOUT),
    };
    const transcript = await runInDaemon(line);
    if (transcript?.pager === undefined) {
      if (transcript) writeNow(STDOUT, transcript.output);
      return transcript !== undefined;
    }
    const pager = startPager(transcript.pager, env);
    if (!pager) return false;
    // Ctrl-C is for the pager.
    process.on('SIGINT', () => {});
    try {
      writeNow(pager.fd, transcript.output);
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
