import { Revlog } from '../revlog/revlog.ts';
import type { RevlogHome } from '../revlog/shared-state.ts';
import type { FileStorage } from './filelog.ts';

/** A revlog for each file, which the transaction itself takes care of. */
export function revlogStorage(home: RevlogHome): FileStorage {
  return {
    isStreamable: true,
    filelog: (path) => new Revlog(home, `data/${path}`, 'filelog'),
    flush() {},
    discard() {},
    trim() {},
    [Symbol.dispose]() {},
  };
}
