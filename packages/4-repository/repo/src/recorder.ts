/** The seam between operations and the operation log, which lies in a package above. */
import type { FileFlag, Node, RepoPath, Rev } from '@shoal/core';
import type { Dirstate, FileWrite, WorkingCopy } from '@shoal/worktree';

/** A working file that is about to be written or removed. It has a node if it gets that revision's contents. */
export interface UpcomingWrite {
  readonly path: RepoPath;
  readonly node?: Node;
  readonly flag?: FileFlag;
  /** With `false`, the writer knows that no file is there. */
  readonly replace?: FileWrite['replace'];
}

/** What a push has sent. */
export interface SentToServer {
  readonly url: string;
  /** The server now has these and their ancestors. */
  readonly heads: readonly Node[];
  readonly withMarkers: boolean;
}

/** Which locks an operation has just taken. */
export interface TakenLocks {
  readonly workingCopy: boolean;
  readonly store: boolean;
}

/**
 * Compares the repository before and after each operation of a command. What a comparison cannot bring back, it is told
 * of beforehand. Outside an operation it ignores every call.
 */
export interface OperationRecorder {
  /** The result is disposed of just before the locks are released. */
  begin(locks: TakenLocks): Disposable | undefined;
  /** `revs` ascend, and are about to leave the store. */
  beforeStrip(revs: readonly Rev[]): Promise<void>;
  /** An update or a merge begins, and has found that the files `clean` hold no edit. */
  beforeCheckout(clean: Iterable<RepoPath>): void;
  beforeWrites(files: readonly UpcomingWrite[]): void;
  beforeDirstateWrite(dirstate: Dirstate): void;
  beforePush(sent: SentToServer): void;
}

/** Tells the recorder, if there is one by then, of each change before it is made. */
export function withRecordedWrites(inner: WorkingCopy, recorder: () => OperationRecorder | undefined): WorkingCopy {
  const announce = (paths: readonly RepoPath[]) => {
    recorder()?.beforeWrites(paths.map((path) => ({ path })));
    return inner;
  };
  const announceWrite = (file: UpcomingWrite) => {
    recorder()?.beforeWrites([file]);
    return inner;
  };
  return {
    ...inner,
    write: (file, contents) => announceWrite(file).write(file, contents),
    moveIntoPlace: (file, draft) => announceWrite(file).moveIntoPlace(file, draft),
    copy: (from, to, how) => announce(how === 'move' ? [from, to] : [to]).copy(from, to, how),
    setMode: (path, mode) => announce([path]).setMode(path, mode),
    setExecutable: (path, executable) => announce([path]).setExecutable(path, executable),
    remove: (paths, expectedOf) => announce(paths).remove(paths, expectedOf),
    removeIfFiles: (paths, expectedOf) => announce(paths).removeIfFiles(paths, expectedOf),
    removeOne: (path, kind) => announce(kind === 'file' ? [path] : []).removeOne(path, kind),
  };
}
