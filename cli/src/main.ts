import { ignoringIoErrors } from '@shoal/core';
import { commandLine } from './args/argv.ts';
import { dispatch } from './dispatch.ts';
import { BeyondEdition } from './editions.ts';
import { processStderr } from './process/streams.ts';
import { processSurroundings } from './process/surroundings.ts';
import { Interruption } from './signals/interrupt.ts';
import { FAILURE } from './terminal/report.ts';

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
    if (!(error instanceof BeyondEdition)) throw error;
    interruption[Symbol.dispose]();
    otherwise();
  },
);
