import { describeCounts, moveWorkingCopy, refreshSparse, refuseUncommitted } from '@shoal/checkout';
import { type Context, type Node, NULL_NODE, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import {
  ARCHIVED,
  moveBookmarksElsewhere,
  Phases,
  readBookmarks,
  refuseUnrecovered,
  transact,
  workingBranch,
  writeBookmarks,
} from '@shoal/history';
import { bookmarkRevset } from '@shoal/inspect';
import { ARCHIVED_PHASE, type Repo, refuseStaleNarrowSpec, refuseUnfinished, runOperation } from '@shoal/repo';
import { ancestorTest, descendants } from '@shoal/revlog';
import { backUp, deleteBookmarks, refuseToStrand, strip } from '@shoal/rewrite';
import { selectRevisions, selectRevSet } from '@shoal/select';
import { includeTemporarily, sparseScope } from '@shoal/status';
import { normalEntry } from '@shoal/worktree';

export interface StripRequest {
  /** Revsets. */
  readonly revs: readonly string[];
  /** Delete these, and strip what only they lead to. */
  readonly bookmarks: readonly string[];
  /** Discard uncommitted changes if the working copy has to move. */
  readonly force?: boolean | undefined;
  /** Leave the working files as they are, so that the stripped changes become uncommitted ones. */
  readonly keep?: boolean | undefined;
  readonly backup: boolean;
  /** Only hide the changesets, in the archived phase. */
  readonly soft?: boolean | undefined;
  /** Gets the changesets that are to go, and may refuse. */
  readonly check?: (nodes: readonly Node[]) => void;
  readonly onBookmarkDeleted: (name: string) => void;
}

const BACKUP_TOPIC = 'backup';

/** The `strip` command: removes changesets with their descendants, after moving the working copy off them. */
export function stripChangesets(repo: Repo, request: StripRequest, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'both' }, context, async () => {
    const { changelog } = repo.store;
    refuseUnrecovered(repo);
    const bookmarks = [...new Set(request.bookmarks)].sort();
    const named = [
      ...(request.revs.length > 0 ? await selectRevisions(repo, request.revs, context) : []),
      ...(await onlyUnderBookmarks(repo, bookmarks, context)),
    ];
    if (named.includes(NULL_REV)) throw new ShoalError('input', 'cannot strip the null revision');
    if (named.length > 0) await remove(repo, new Set(descendants(changelog, named)), request, context);
    if (bookmarks.length > 0) await deleteBookmarks(repo, bookmarks, context);
    for (const name of bookmarks) request.onBookmarkDeleted(name);
    if (named.length === 0) throw new ShoalError('input', 'empty revision set', { exitKind: 'general' });
  });
}

/** A changeset that another bookmark is on too keeps all its ancestors. */
async function onlyUnderBookmarks(repo: Repo, names: readonly string[], context: Context): Promise<Rev[]> {
  const all = readBookmarks(repo);
  const unknown = names.filter((name) => !all.has(name));
  if (unknown.length > 0)
    throw new ShoalError('not-found', `bookmark '${unknown.join(',')}' not found`, { exitKind: 'general' });
  const kept = new Set([...all].flatMap(([name, rev]) => (names.includes(name) ? [] : rev)));
  const revsets = [...all].flatMap(([name, rev]) => (kept.has(rev) ? [] : bookmarkRevset(name)));
  return revsets.length > 0 ? [...(await selectRevSet(repo, revsets, context, { withAliases: false }))] : [];
}

async function remove(repo: Repo, gone: ReadonlySet<Rev>, request: StripRequest, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const revs = [...gone];
  // hg takes the roots in the order of their nodes, which decides the backup's name and where the working copy goes.
  const roots = revs
    .filter((rev) => !changelog.parents(rev).some((parent) => gone.has(parent)))
    .sort((a, b) => (changelog.node(a) < changelog.node(b) ? -1 : 1));
  if (request.soft && !repo.requirements.has(ARCHIVED_PHASE))
    throw new ShoalError('state', 'this repository does not support the archived phase', {
      hint: 'strip without --soft',
    });
  refuseToStrand(repo, revs, 'strip');
  request.check?.(revs.map((rev) => changelog.node(rev)));

  if (repo.workingParents().some((parent) => gone.has(parent))) {
    refuseStaleNarrowSpec(repo);
    const target = newParent(repo, roots, gone);
    if (request.keep) await reparent(repo, target, context);
    else {
      refuseUnfinished(repo);
      if (!request.force) await refuseUncommitted(repo, context);
      context.emit({ kind: 'status', text: describeCounts(await moveWorkingCopy(repo, target, 'discard', context)) });
    }
  }
  const below = revs
    .flatMap((rev) => changelog.parents(rev))
    .reduce((a, b) => (b > a && !gone.has(b) ? b : a), NULL_REV);
  const moves = new Map(revs.map((rev) => [changelog.node(rev), changelog.node(below)]));
  if (request.soft) await archive(repo, roots, gone, below, request.backup, context);
  else await strip(repo, roots, { backup: request.backup ? BACKUP_TOPIC : undefined }, context);
  moveBookmarksElsewhere(repo, moves);
}

/** The parent of the first root, or else the nearest changeset that stays and keeps the working copy on its branch. */
function newParent(repo: Repo, [first = NULL_REV]: readonly Rev[], gone: ReadonlySet<Rev>): Rev {
  const { changelog } = repo.store;
  const isOnBranch = (rev: Rev) => changelog.read(rev).branch === workingBranch(repo);
  const [parent] = changelog.parents(first);
  if (isOnBranch(parent)) return parent;
  const near = repo.workingParents();
  const leadsToWorkingCopy = ancestorTest(changelog, near);
  const candidates = [...near, ...[...gone].filter(leadsToWorkingCopy).flatMap((rev) => changelog.parents(rev))];
  const staying = candidates.filter((rev) => rev !== NULL_REV && !gone.has(rev) && isOnBranch(rev));
  return staying.sort((a, b) => b - a)[0] ?? parent;
}

/** Makes `target` the working copy's parent, and tracks just its files. No working file changes. */
async function reparent(repo: Repo, target: Rev, context: Context): Promise<void> {
  const manifest = repo.manifest(target);
  const changed = [...repo.manifest(repo.workingParents()[0]).diff(manifest)].map(({ path }) => path);
  if (repo.isSparse) {
    // A change to a file that is not checked out would be lost.
    const scope = await sparseScope(repo, context);
    const outside = changed.filter((path) => !scope.matches(path));
    includeTemporarily(repo, outside, 'to keep their changes', context);
    if (outside.length > 0) await refreshSparse(repo, await sparseScope(repo, context), { pending: 'keep' }, context);
  }
  const dirstate = repo.dirstate.read();
  for (const path of [...changed, ...dirstate.entries.nonNormal().map(([path]) => path)]) {
    if (manifest.get(path)) dirstate.entries.set(path, normalEntry());
    else dirstate.entries.delete(path);
  }
  repo.dirstate.write({ ...dirstate, p1: repo.store.changelog.node(target), p2: NULL_NODE });
  repo.mergeState.clear();
}

async function archive(
  repo: Repo,
  roots: readonly Rev[],
  gone: ReadonlySet<Rev>,
  bookmarkTarget: Rev,
  backup: boolean,
  context: Context,
): Promise<void> {
  if (backup) await backUp(repo, [...gone].slice(0, 1), [...gone], BACKUP_TOPIC, context);
  await transact(repo, 'strip', context, (transaction) => {
    const phases = new Phases(repo);
    phases.raise(roots, ARCHIVED);
    phases.save(transaction);
    const bookmarks = [...readBookmarks(repo)];
    if (bookmarks.some(([, rev]) => gone.has(rev)))
      writeBookmarks(
        repo,
        transaction,
        new Map(bookmarks.map(([name, rev]) => [name, gone.has(rev) ? bookmarkTarget : rev])),
      );
  });
}
