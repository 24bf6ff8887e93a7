import { type Context, type Rev, shortNode } from '@shoal/core';
import {
  activeBookmark,
  describeHidden,
  followTopic,
  hiddenRevs,
  obsolescenceOf,
  readBookmarks,
  resolvedDivergentBookmarks,
  setActiveBookmark,
  transact,
  writeBookmarks,
} from '@shoal/history';
import { interruptedTargets, type Repo, runOperation } from '@shoal/repo';
import { lastOfDate, selectRevision } from '@shoal/select';
import { describeCounts, type UpdateCounts } from '../counts.ts';
import { defaultTarget, reportOtherDestinations } from './destination.ts';
import { type LocalChanges, type MoveOptions, moveWorkingCopy } from './move.ts';

export interface UpdateOptions {
  /** A revset. Without one, the update follows the active bookmark or the branch. */
  readonly rev?: string | undefined;
  /** In place of `rev`, the last changeset of this date or range. */
  readonly date?: string | undefined;
  /** The name that the user gave, if it differs from `rev`. A bookmark's name activates that bookmark. */
  readonly name?: string | undefined;
  /** Without this, `commands.update.check` decides. */
  readonly localChanges?: LocalChanges | undefined;
  /** The merge tool for local changes. */
  readonly tool?: string | undefined;
}

const BY_SETTING = {
  abort: 'refuse',
  linear: 'keep-if-linear',
  none: 'keep',
  noconflict: 'keep-if-untouched',
} as const;

/** Moves the working copy, fetching what the cache lacks on the way. */
export function update(repo: Repo, options: UpdateOptions, context: Context): Promise<UpdateCounts> {
  return runOperation(repo, { locks: 'working-copy', whenUnfinished: 'abandon' }, context, async () => {
    const changes = options.localChanges ?? BY_SETTING[repo.config.get('commands.update.check')];
    if (options.rev === undefined && options.date === undefined)
      return updateToDefault(repo, changes, options.tool, context);
    // `update .` undoes an interrupted merge, and must then not deactivate the bookmark.
    const isUndoing = options.rev === '.' && interruptedTargets(repo).length > 0;
    const target = await (options.rev === undefined
      ? lastOfDate(repo, options.date ?? '', context)
      : selectRevision(repo, options.rev, context));
    const wasHidden = hiddenRevs(repo).has(target) && obsolescenceOf(repo).obsolete.has(target);
    const counts = await moveAndReport(repo, target, changes, context, { tool: options.tool });
    if (wasHidden) {
      const name = shortNode(repo.store.changelog.node(target));
      context.emit({
        kind: 'warning',
        text: `updated to hidden changeset ${name}\n(${describeHidden(repo, name, target)})`,
      });
    }
    if (!isUndoing) activateOrLeaveBookmark(repo, options.name ?? options.rev ?? '', context);
    return counts;
  });
}

export async function moveAndReport(
  repo: Repo,
  target: Rev,
  changes: LocalChanges,
  context: Context,
  options?: MoveOptions,
): Promise<UpdateCounts> {
  const counts = await moveWorkingCopy(repo, target, changes, context, options);
  followTopic(repo, target, context);
  context.emit({ kind: 'status', text: describeCounts(counts) });
  if (counts.unresolved > 0)
    context.emit({ kind: 'status', text: "use 'shoal resolve' to retry unresolved file merges" });
  return counts;
}

/**
 * An update with no revision. If the active bookmark is elsewhere, the working copy goes to it. Otherwise the bookmark
 * moves with the working copy.
 */
async function updateToDefault(
  repo: Repo,
  changes: LocalChanges,
  tool: string | undefined,
  context: Context,
): Promise<UpdateCounts> {
  const [parent] = repo.workingParents();
  const active = activeBookmark(repo);
  const marked = active === undefined ? parent : (readBookmarks(repo).get(active) ?? parent);
  if (marked !== parent) context.emit({ kind: 'status', text: `updating to active bookmark ${active}` });
  const target = defaultTarget(repo, changes === 'discard');
  const counts = await moveAndReport(repo, target, changes, context, { tool });
  if (active !== undefined && target !== marked && counts.unresolved === 0)
    await advanceBookmark(repo, active, target, context);
  reportOtherDestinations(repo, context);
  return counts;
}

/** Moves the active bookmark, and deletes the divergent bookmarks that the move resolves. */
async function advanceBookmark(repo: Repo, active: string, target: Rev, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'store' }, context, async () => {
    const bookmarks = readBookmarks(repo);
    for (const divergent of resolvedDivergentBookmarks(repo, bookmarks, active, target)) bookmarks.delete(divergent);
    await transact(repo, 'bookmark', context, (transaction) =>
      writeBookmarks(repo, transaction, bookmarks.set(active, target)),
    );
    context.emit({ kind: 'status', text: `updating bookmark ${active}` });
  });
}

function activateOrLeaveBookmark(repo: Repo, name: string, context: Context): void {
  const active = activeBookmark(repo);
  if (name === active) return;
  const isBookmark = readBookmarks(repo).has(name);
  setActiveBookmark(repo, isBookmark ? name : undefined);
  if (isBookmark) context.emit({ kind: 'status', text: `(activating bookmark ${name})` });
  else if (active !== undefined) context.emit({ kind: 'status', text: `(leaving bookmark ${active})` });
}
