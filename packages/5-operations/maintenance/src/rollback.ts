import fs from 'node:fs';
import { join } from 'node:path';
import { type Context, NULL_NODE, NULL_REV, type Rev, ShoalError, toRev } from '@shoal/core';
import { moveLinknodesAwayFrom } from '@shoal/exchange';
import { declaredBookmarks, forgetBranchHeadsFrom, readBookmarks, writeBookmarks } from '@shoal/history';
import { otherWorkingCopies, type Repo, readLines, refuseInterrupted, runOperation } from '@shoal/repo';
import { isOfWorkingCopy, type UndoPlan } from '@shoal/revlog';
import { refuseToStrand } from '@shoal/rewrite';
import { DirstateEntries } from '@shoal/worktree';

export interface RollbackOptions {
  readonly dryRun?: boolean | undefined;
  /** Take back a commit even if the working copy has moved away from it, and so does not hold its changes. */
  readonly force?: boolean | undefined;
}

const DESCRIPTION_FILE = 'undo.desc';
const CHANGELOG_INDEX = '00changelog.i';

/** Takes back the last transaction, shoal's or hg's. No working file changes. Returns whether there was one. */
export function rollback(repo: Repo, { dryRun, force }: RollbackOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const { changelog } = repo.store;
    if (!repo.config.get('ui.rollback'))
      throw new ShoalError('state', 'rollback is disabled because it is unsafe', {
        hint: 'set ui.rollback to allow it',
        exitKind: 'general',
      });
    refuseInterrupted(repo);
    const stored = repo.store.undoPlan();
    if (!stored) {
      context.emit({ kind: 'warning', text: 'no rollback information available' });
      return false;
    }
    const { first, name, detail } = describe(repo, stored);
    const parents = repo.workingParents();
    if (name === 'commit' && parents[0] !== changelog.tip && !force)
      throw new ShoalError('state', 'rollback of last commit while not checked out may lose data', {
        hint: 'use -f to force',
        exitKind: 'general',
      });
    const leaving = Array.from({ length: changelog.length - first }, (_, index) => toRev(first + index));
    refuseToStrand(repo, leaving, 'roll back');
    const losesParent = parents.some((parent) => parent >= first);
    const plan = losesParent
      ? withDirstateData(repo, stored)
      : { ...stored, backups: stored.backups.filter((entry) => !isOfWorkingCopy(entry)) };
    repo.store.checkUndoPlan(plan);
    const what = detail && repo.config.get('ui.verbose') ? `${name}: ${detail}` : name;
    context.emit({ kind: 'status', text: `repository tip rolled back to revision ${first - 1} (undo ${what})` });
    if (dryRun) return true;

    await repo.recorder?.beforeStrip(leaving);
    await moveLinknodesAwayFrom(repo, leaving, context);
    forgetBranchHeadsFrom(repo, first);
    const fallbacks = bookmarkFallbacks(repo, first);
    if (losesParent) repo.mergeState.clear();
    repo.resources.hasWritten = true;
    repo.store.rollBack(plan);
    keepSharedBookmarks(repo, fallbacks);
    if (losesParent) adoptRestoredDirstate(repo, context);
    return true;
  });
}

/**
 * The working copies of a store share its undo files, and each keeps its own part of them. So the description here may
 * be that of an earlier transaction.
 */
function describe(repo: Repo, { sizes, backups }: UndoPlan) {
  const writtenAt = ({ hg }: Repo['layout']) =>
    fs.statSync(join(hg, DESCRIPTION_FILE), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const owner = otherWorkingCopies(repo.layout).reduce((a, b) => (writtenAt(b) > writtenAt(a) ? b : a), repo.layout);
  if (owner !== repo.layout)
    throw new ShoalError('state', `the last transaction was made in the working copy at ${owner.root}`, {
      hint: 'roll it back from there',
    });
  const { changelog } = repo.store;
  const [count = '', name, detail] = readLines(join(repo.layout.hg, DESCRIPTION_FILE));
  const first = /^\d+$/.test(count) && Number(count) <= changelog.length ? toRev(Number(count)) : undefined;
  const isReplaced = backups.some((entry) => entry.name === CHANGELOG_INDEX);
  const expected = first === undefined ? undefined : new Map(changelog.sizesBefore(first)).get(CHANGELOG_INDEX);
  if (first === undefined || !name || (isReplaced ? expected === undefined : sizes.get(CHANGELOG_INDEX) !== expected))
    throw new ShoalError('state', `cannot roll back: .hg/${DESCRIPTION_FILE} does not describe the last transaction`, {
      hint: 'if another working copy shares this history, roll it back from there',
    });
  return { first, name, detail };
}

/** hg 6.3 does not list the data file that belongs to a saved dirstate of version 2. */
function withDirstateData(repo: Repo, plan: UndoPlan): UndoPlan {
  const saved = plan.backups.find((entry) => entry.name === 'dirstate')?.backup;
  const name = saved && repo.dirstate.dataFileOfCopy(saved);
  if (!name || plan.backups.some((entry) => entry.name === name)) return plan;
  return { ...plan, backups: [...plan.backups, { location: 'plain', name, backup: `${saved}.v2-data` }] };
}

/** For each bookmark on a changeset from `first` on, its nearest ancestor that stays. */
function bookmarkFallbacks(repo: Repo, first: Rev): Map<string, Rev> {
  const staying = (rev: Rev) => {
    let found = rev;
    while (found >= first) [found] = repo.store.changelog.parents(found);
    return found;
  };
  return new Map([...readBookmarks(repo)].map(([name, rev]) => [name, staying(rev)]));
}

/** The undo files do not cover bookmarks that a share keeps in its source. They would vanish with their changesets. */
function keepSharedBookmarks(repo: Repo, fallbacks: ReadonlyMap<string, Rev>): void {
  const [bookmarks, declared] = [readBookmarks(repo), declaredBookmarks(repo)];
  const dangling = [...fallbacks].filter(([name]) => declared.has(name) && !bookmarks.has(name));
  if (dangling.length === 0) return;
  using transaction = repo.store.transaction();
  writeBookmarks(repo, transaction, new Map([...bookmarks, ...dangling]));
  transaction.commit();
}

/** A transaction that saved no dirstate, such as a push into this repository, leaves nothing checked out. */
function adoptRestoredDirstate(repo: Repo, context: Context): void {
  const { p1, p2, entries } = repo.dirstate.read();
  const isUsable = [p1, p2].every((node) => repo.store.changelog.has(node));
  // Writing it anew also renews the hint that tells other programs that the tracked files have changed.
  repo.dirstate.write(
    isUsable ? { p1, p2, entries } : { p1: NULL_NODE, p2: NULL_NODE, entries: new DirstateEntries() },
  );
  const [first, second] = repo.workingParents();
  const base = second === NULL_REV ? `revision ${first}` : `revisions ${first} and ${second}`;
  context.emit({ kind: 'status', text: `working directory now based on ${base}` });
}
