import { commandLine } from './args/argv.ts';
import { dispatch } from './dispatch.ts';
import { BeyondEdition } from './editions.ts';
import { FAILURE } from './terminal/report.ts';

/** The build wraps this file in a function that has this parameter. */
declare const otherwise: () => void;

const interruption = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  // The first signal lets the command stop at a safe point. A second one does not wait for that.
  process.on(signal, () => (interruption.signal.aborted ? process.exit(FAILURE) : interruption.abort()));
}
// Without this, a file size limit kills the process where it should fail one write.
process.on('SIGXFSZ', () => {});

// Output is written synchronously, so nothing is left to flush.
void dispatch(commandLine(), interruption.signal).then(
  (code) => process.exit(code),
  (error: unknown) => (error instanceof BeyondEdition ? otherwise() : Promise.reject(error)),
);
