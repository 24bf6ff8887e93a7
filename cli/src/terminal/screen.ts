import { notePager } from '../signals/interrupt.ts';
import { startPager } from './pager.ts';
import { columnsOf, isTerminal, STDOUT, writeNow } from './stream.ts';

/** Where a `Terminal` prints. */
export interface Screen {
  isTerminal(fd: number): boolean;
  columns(): number;
  write(fd: number, bytes: Uint8Array): void;
  readonly startPager: typeof startPager;
}

export const OWN_SCREEN: Screen = {
  isTerminal,
  columns: () => columnsOf(STDOUT),
  write: writeNow,
  startPager(program, env) {
    const pager = startPager(program, env);
    if (pager?.pid) notePager(pager.pid);
    return pager;
  },
};
