import { Revlog } from '../revlog/revlog.ts';
import type { SharedRevlogState } from '../revlog/shared-revlog-state.ts';
import type { FileStorage } from './filelog.ts';

/**
 * One revlog for each file. The transaction's journal covers revlogs, so there is nothing to flush, discard or trim.
 */
export function revlogStorage(shared: SharedRevlogState): FileStorage {
  return {
    isStreamable: true,
    filelog: (path) => new Revlog(shared, `data/${path}`, 'filelog'),
    flush() {},
    discard() {},
    trim() {},
    [Symbol.dispose]() {},
  };
}
