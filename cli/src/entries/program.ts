import { ignoringIoErrors } from '@shoal/core';
import { FAILURE } from '@shoal/terminal';
import { dispatch } from '../dispatch/dispatch.ts';
import { CommandNotInEdition } from '../launch/editions.ts';
import { commandLine } from '../process/argv.ts';
import { processStderr } from '../process/streams.ts';
import { processSurroundings } from '../process/surroundings.ts';
import { Interruption } from '../signals/interruption.ts';

/** The build wraps this file in a function that has this parameter. */
declare const otherwise: () => void;

const interruption = new Interruption(() => {
  ignoringIoErrors(() => processStderr.write(Buffer.from('interrupted!\n')));
  process.exit(FAILURE);
});
// Without this, a file size limit kills the process where it should fail one write.
process.on('SIGXFSZ', () => {});

// Output is written synchronously, so nothing is left to flush.
void dispatch(commandLine(), processSurroundings(interruption)).then(
  (code) => process.exit(code),
  (error: unknown) => {
    if (!(error instanceof CommandNotInEdition)) throw error;
    interruption[Symbol.dispose]();
    otherwise();
  },
);
