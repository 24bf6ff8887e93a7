/** What changed between two recorded commands: by stock hg, by another working copy, or by a command that was killed. */
import fs from 'node:fs';
import { join } from 'node:path';
import { NULL_NODE } from '@shoal/core';
import { PUBLIC, stripTempBundle } from '@shoal/history';
import { otherWorkingCopies, type Repo, storeLockFile, workingLockFile } from '@shoal/repo';
import { areSameParents, type WorkingChange } from '../log/entry.ts';
import { objectName } from '../log/objects.ts';
import type { NewEntry, OperationLog } from '../log/operation-log.ts';
import type { State } from '../log/state.ts';
import { narrowspecHash, readStoreState } from './store-state.ts';
import { type StoreDifference, StoreWatch } from './store-watch.ts';
import { changesState, compareWorkingStates, readWorkingState, UNFINISHED_FILES } from './working-state.ts';

export interface OutsideChanges {
  readonly store?: StoreDifference | undefined;
  readonly working?: WorkingChange | undefined;
}

/** It has only the parts that both states have. `now` must be the present state. */
export function outsideChanges(repo: Repo, last: State | undefined, now: State): OutsideChanges {
  return {
    ...(last?.store && now.store && { store: new StoreWatch(repo, last.store).compare(now.store) }),
    ...(last?.working && now.working && { working: compareWorkingStates(last.working, now.working) }),
  };
}

export function outsideEntry(repo: Repo, { store = {}, working: all }: OutsideChanges): NewEntry | undefined {
  const working = all && changesState(all) ? all : undefined;
  if (!working && !store.history && !store.obstacle) return undefined;
  const obstacle = working && workingObstacle(working);
  const narrowspec = narrowspecHash(repo);
  // Nothing tells which working copy changed a shared store, and one must never take back the work of another.
  if (otherWorkingCopies(repo.layout).length > 0)
    return { kind: 'outside', command: '(hg, or another working copy)', working, narrowspec, obstacle };
  const published = store.history?.phases.some(({ after }) => after === PUBLIC);
  return {
    kind: 'outside',
    command: '(hg)',
    history: store.history,
    working,
    narrowspec,
    obstacle: store.obstacle ?? obstacle ?? (published ? 'it made changesets public, perhaps by a push' : undefined),
  };
}

/** Which of the working files such a step wrote, and which the user did, is unknown. */
function workingObstacle({ position: { before, after }, stateFiles }: WorkingChange): string | undefined {
  if (stateFiles.some((file) => UNFINISHED_FILES.includes(file.name)))
    return 'it began or ended an operation that stopped halfway';
  if (areSameParents(before.parents, after.parents) || after.parents[1] === NULL_NODE) return undefined;
  return 'it left an uncommitted merge';
}

/** Whether a transaction or a strip is under way, or was killed. The store's files then mean nothing yet. */
export function isStoreUnsettled({ layout }: Repo): boolean {
  return [join(layout.store, 'journal'), stripTempBundle(layout)].some((file) => fs.existsSync(file));
}

export function isLocked(repo: Repo, part: keyof State): boolean {
  const file = part === 'store' ? storeLockFile(repo.layout) : workingLockFile(repo.layout);
  return fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;
}

/** With `saves`, state files are kept as objects. Without it nothing is written. */
export function readState(repo: Repo, log: OperationLog, saves: boolean, last: State | undefined = log.summary()) {
  const keep = saves ? (contents: Buffer) => log.objects.save(contents) : objectName;
  return { store: readStoreState(repo, last?.store), working: readWorkingState(repo, keep, last?.working) };
}

/** The entry that the next recorded command would add before its own, for a reader that holds no lock. */
export function pendingEntry(repo: Repo, log: OperationLog): NewEntry | undefined {
  const last = log.summary();
  if (!last || isLocked(repo, 'store') || isLocked(repo, 'working') || isStoreUnsettled(repo)) return undefined;
  return outsideEntry(repo, outsideChanges(repo, last, readState(repo, log, false, last)));
}
