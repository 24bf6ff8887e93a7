import { isShoalError, isSystemError, type RepoPath, type Rev } from '@shoal/core';
import {
  type OperationRecorder,
  type Repo,
  readIntent,
  type SentToServer,
  type TakenLocks,
  type UpcomingWrite,
} from '@shoal/repo';
import type { Dirstate } from '@shoal/worktree';
import type { Entry, WorkingChange } from '../log/entry.ts';
import { OperationLog } from '../log/operation-log.ts';
import type { State, StoreState, WorkingState } from '../log/state.ts';
import { discardsEdits, FileWatch } from './file-watch.ts';
import { isLocked, isStoreUnsettled, type OutsideChanges, outsideChanges, outsideEntry } from './outside.ts';
import { changelogVersion, narrowspecHash, readStoreState } from './store-state.ts';
import { type StoreDifference, StoreWatch } from './store-watch.ts';
import { changesState, compareWorkingStates, readWorkingState } from './working-state.ts';

/** `latest` is the state when the part's lock was last taken or released. */
interface StorePart {
  readonly watch: StoreWatch;
  latest: StoreState;
  change?: StoreDifference;
}

interface WorkingPart {
  readonly watch: FileWatch;
  readonly first: WorkingState;
  latest: WorkingState;
  change?: WorkingChange;
}

/**
 * Makes one entry of all the operations of a command. The store and the working copy are each watched only while their
 * lock is held, so the entry has nothing that another process did. It is written before a lock is released, and is
 * written again if the command goes on. A command that changes nothing writes nothing.
 */
export class Recorder implements OperationRecorder {
  private readonly log: OperationLog;
  private readonly held = { store: false, workingCopy: false };
  private store: StorePart | undefined;
  private working: WorkingPart | undefined;
  private pushes: SentToServer[] = [];
  private entry: Entry | undefined;
  private outside: OutsideChanges = {};
  /** The version of the changelog that `repo.store` has read. */
  private versionRead = '';
  private narrowspec: string | undefined;

  constructor(
    private readonly repo: Repo,
    private readonly command: string,
  ) {
    this.log = new OperationLog(repo);
  }

  begin(locks: TakenLocks): Disposable | undefined {
    if (!(locks.store || locks.workingCopy) || !withoutFailing(() => this.start(locks))) return undefined;
    this.setHeld(locks, true);
    return {
      [Symbol.dispose]: () => {
        this.setHeld(locks, false);
        withoutFailing(() => this.finish(locks));
      },
    };
  }

  async beforeStrip(revs: readonly Rev[]): Promise<void> {
    // A rollback goes on to replace the dirstate's file.
    this.withFiles((watch) => watch.startingDirstate());
    if (this.held.store) await this.store?.watch.beforeStrip(revs, this.log.objects).catch(rethrowBugs);
  }

  beforeCheckout(clean: Iterable<RepoPath>): void {
    this.withFiles((watch) => watch.beforeCheckout(clean));
  }

  beforeWrites(files: readonly UpcomingWrite[]): void {
    this.withFiles((watch) => watch.beforeWrites(files));
  }

  beforeDirstateWrite(dirstate: Dirstate): void {
    this.withFiles((watch) => watch.beforeDirstateWrite(dirstate));
  }

  beforePush(sent: SentToServer): void {
    this.pushes.push(sent);
  }

  private withFiles(tell: (watch: FileWatch) => void): void {
    const { working } = this;
    if (this.held.workingCopy && working) withoutFailing(() => tell(working.watch));
  }

  private setHeld(locks: TakenLocks, isHeld: boolean): void {
    if (locks.store) this.held.store = isHeld;
    if (locks.workingCopy) this.held.workingCopy = isHeld;
  }

  /** Returns false where a killed command has left things halfway. What becomes of them is then found as outside changes. */
  private start(locks: TakenLocks): boolean {
    const { repo, log } = this;
    if ((locks.store && isStoreUnsettled(repo)) || (!this.held.workingCopy && readIntent(repo.layout))) return false;
    const last = log.summary();
    this.narrowspec ??= narrowspecHash(repo);
    this.versionRead = changelogVersion(repo);
    const store = locks.store ? readStoreState(repo, last?.store) : undefined;
    const working = locks.workingCopy ? this.readWorking(last?.working) : undefined;
    this.outside = { ...this.outside, ...outsideChanges(repo, last, { store, working }) };
    if (this.wasInterleaved({ store, working })) {
      [this.entry, this.store, this.pushes] = [undefined, undefined, []];
      if (!this.held.workingCopy) this.working = undefined;
    }
    if (store) this.store ??= { watch: new StoreWatch(repo, store), latest: store };
    if (working)
      this.working ??= {
        watch: new FileWatch(repo, log.objects, working.position.parents),
        first: working,
        latest: working,
      };
    return true;
  }

  /** Whether another process has made changes between two operations of this command, which must then be two entries. */
  private wasInterleaved({ store, working }: State): boolean {
    if (store && this.store && JSON.stringify(store) !== JSON.stringify(this.store.latest)) return true;
    return (
      working !== undefined &&
      this.working !== undefined &&
      changesState(compareWorkingStates(this.working.latest, working))
    );
  }

  private finish(locks: TakenLocks): void {
    const [store, working] = [locks.store ? this.store : undefined, locks.workingCopy ? this.working : undefined];
    if (store) {
      if (isStoreUnsettled(this.repo)) return;
      store.latest = readStoreState(this.repo, store.latest);
      store.change = store.watch.compare(store.latest);
    }
    if (working) {
      working.latest = this.readWorking(working.latest);
      const files = working.watch.changes(working.latest.position.parents);
      working.change = { ...compareWorkingStates(working.first, working.latest), files };
    }
    this.write({ store: store?.latest, working: working?.latest });
  }

  private write(released: State): void {
    const { log, pushes, narrowspec } = this;
    const { history, obstacle } = this.store?.change ?? {};
    const change = this.working?.change;
    const isNotable = change && (changesState(change) || (change.files && discardsEdits(change.files)));
    if (!this.entry && !history && !obstacle && !isNotable && pushes.length === 0) return;

    const last = log.summary();
    const unwatched = this.readUnwatched(last);
    const outside = outsideEntry(this.repo, { ...this.outside, ...outsideChanges(this.repo, last, unwatched) });
    this.outside = {};
    if (outside) log.add({ ...outside, narrowspec }, log.nextId(last));
    const working = isNotable || change?.files?.written.length ? change : undefined;
    const fields = { kind: 'command', command: this.command, history, working, pushes, narrowspec, obstacle } as const;
    if (this.entry) log.replace({ ...this.entry, ...fields });
    else this.entry = log.add(fields, log.nextId(last));
    // Outside changes to a part whose lock is still held have just been logged, and must not be found again.
    const seen = outside ? { store: this.store?.latest, working: this.working?.latest } : {};
    log.settle(
      {
        store: released.store ?? unwatched.store ?? seen.store,
        working: released.working ?? unwatched.working ?? seen.working,
      },
      last,
    );
  }

  /** The part that this command has not locked, so that what hg did to both parts is one entry. Nobody may be changing it. */
  private readUnwatched(last: State | undefined): State {
    const { repo } = this;
    const isStoreStill = () =>
      !isLocked(repo, 'store') && !isStoreUnsettled(repo) && changelogVersion(repo) === this.versionRead;
    return {
      store: !this.store && isStoreStill() ? readStoreState(repo, last?.store) : undefined,
      working: !this.working && !isLocked(repo, 'working') ? this.readWorking(last?.working) : undefined,
    };
  }

  private readWorking(known: WorkingState | undefined): WorkingState {
    return readWorkingState(this.repo, (contents) => this.log.objects.save(contents), known);
  }
}

/** A full disk or a damaged file must not fail a command for the sake of its entry. The command meets them itself. */
function withoutFailing<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    return rethrowBugs(error);
  }
}

function rethrowBugs(error: unknown): undefined {
  if (isSystemError(error) || isShoalError(error)) return undefined;
  throw error;
}
