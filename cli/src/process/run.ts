import { ignoringIoErrors } from '@shoal/core';
import { FAILURE } from '@shoal/terminal';
import { dispatch } from '../dispatch/dispatch.ts';
import { Interruption } from '../signals/interruption.ts';
import { processStderr } from './streams.ts';
import { processSurroundings } from './surroundings.ts';

/** Runs one command with the streams of this process, and exits. */
export async function runCommand(words: readonly string[]): Promise<never> {
  const interruption = new Interruption(() => {
    ignoringIoErrors(() => processStderr.write(Buffer.from('interrupted!\n')));
    process.exit(FAILURE);
  });
  using _command = interruption.beginCommand();
  // Output is written synchronously, so nothing is left to flush.
  return process.exit(await dispatch(words, processSurroundings(interruption)));
}
