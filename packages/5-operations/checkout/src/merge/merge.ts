import { type Context, NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import { commonAncestor, workingBranch } from '@shoal/history';
import { notInProgress, type Repo, refuseUnfinished, runOperation, unfinishedOperation } from '@shoal/repo';
import { ancestors, commonAncestorHeads } from '@shoal/revlog';
import { selectRevision, selectRevisions } from '@shoal/select';
import { applyPlan } from '../apply/apply.ts';
import { describeCounts, type UpdateCounts } from '../counts.ts';
import { isLocalChange } from '../plan/local-file.ts';
import type { UpdateRequest } from '../plan/request.ts';
import { LocalFiles } from '../prepare/local-files.ts';
import { prepareUpdatePlan } from '../prepare/prepare.ts';
import { sparseFilterForMerge } from '../prepare/sparse-filter.ts';
import { changedPaths, refuseChanges, refuseOpenMerge } from '../update/local-changes.ts';
import { moveAndReport } from '../update/update.ts';
import { otherHead } from './other-head.ts';

export interface MergeOptions {
  /** A revset. Without one, the merge takes the only other head. */
  readonly rev?: string | undefined;
  readonly tool?: string | undefined;
  /** Merge even into uncommitted changes and untracked files. */
  readonly force?: boolean | undefined;
  /** What conflict markers call the sides, if not what the `merge` command does. */
  readonly labels?: readonly string[];
}

const CHANGES_HINT = "use 'shoal status' to list changes";
const LABELS = ['working copy', 'merge rev', 'common ancestor'];

/** Merges another changeset into the working copy, and makes it the second parent. */
export async function merge(repo: Repo, options: MergeOptions, context: Context): Promise<UpdateCounts> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const other = await chooseOther(repo, options, context);
    refuseOpenMerge(repo);
    refuseUnfinished(repo);
    const [parent] = repo.workingParents();
    const bases = await chooseBases(repo, parent, other, context);
    if (bases[0] === other)
      throw new ShoalError('state', 'merging with a working directory ancestor has no effect', { exitKind: 'general' });
    if (bases[0] === parent && workingBranch(repo) === repo.store.changelog.read(other).branch) {
      throw new ShoalError('state', 'nothing to merge', {
        hint: "use 'shoal update' or check 'shoal heads'",
        exitKind: 'general',
      });
    }
    const { tool, labels = LABELS, force: isForced } = options;
    if (!isForced) await refuseChanges(repo, CHANGES_HINT, context);

    const sparse = await sparseFilterForMerge(repo, context);
    const request: UpdateRequest = { kind: 'merge', other, bases, labels, tool, sparse, isForced };
    const local = new LocalFiles(repo);
    // A rename on the other side may meet any of them.
    if (isForced) for (const path of await changedPaths(repo, context, { scan: true })) local.get(path);
    const plan = await prepareUpdatePlan(repo, local, request, context);
    // A file may have been saved while the status waited for a fetch, and `--abort` would discard that.
    if (!isForced && local.examined().some(isLocalChange)) await refuseChanges(repo, CHANGES_HINT, context);
    const counts = await applyPlan(repo, local, plan, request, context);
    const next =
      counts.unresolved > 0
        ? "use 'shoal resolve' to retry unresolved file merges or 'shoal merge --abort' to abandon"
        : "(branch merge, don't forget to commit)";
    for (const text of [describeCounts(counts), next]) context.emit({ kind: 'status', text });
    return counts;
  });
}

/** The changesets that a merge would bring in, oldest first. */
export async function previewMerge(repo: Repo, options: MergeOptions, context: Context): Promise<Rev[]> {
  const [parent] = repo.workingParents();
  return [...ancestors(repo.store.changelog, [await chooseOther(repo, options, context)], [parent])].reverse();
}

export async function abortMerge(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const [parent, second] = repo.workingParents();
    if (second === NULL_REV) throw notInProgress(repo, 'merge');
    const operation = unfinishedOperation(repo);
    if (operation)
      throw new ShoalError('state', `cannot abort merge with ${operation.name} in progress`, { hint: operation.hint });
    context.emit({
      kind: 'status',
      text: `aborting the merge, updating back to ${shortNode(repo.store.changelog.node(parent))}`,
    });
    await moveAndReport(repo, parent, 'discard', context);
  });
}

async function chooseOther(repo: Repo, { rev }: MergeOptions, context: Context): Promise<Rev> {
  if (rev !== undefined) return selectRevision(repo, rev, context);
  if (repo.config.get('commands.merge.require-rev')) {
    throw new ShoalError('input', 'configuration requires specifying revision to merge with');
  }
  const found = otherHead(repo, { action: 'merge' });
  if (typeof found !== 'number') throw found.error;
  return found;
}

/** All the nearest common ancestors, unless `merge.preferancestor` asks for one. */
async function chooseBases(repo: Repo, parent: Rev, other: Rev, context: Context): Promise<UpdateRequest['bases']> {
  const { changelog } = repo.store;
  const short = (rev: Rev) => shortNode(changelog.node(rev));
  const all = commonAncestorHeads(changelog, parent, other).sort((a, b) =>
    changelog.node(a) < changelog.node(b) ? -1 : 1,
  );
  const [first = NULL_REV, ...rest] = all;
  const preferences = repo.config.get('merge.preferancestor');
  if (rest.length === 0 || preferences.join() === '*') return [first, ...rest];

  const preferred = await selectRevisions(
    repo,
    preferences.filter((name) => name !== '*').map((name) => `present(${name})`),
    context,
  );
  const base = preferred.find((rev) => all.includes(rev)) ?? commonAncestor(repo, parent, other);
  const lines = [
    `note: using ${short(base)} as ancestor of ${short(parent)} and ${short(other)}`,
    ...all.flatMap((rev) =>
      rev === base ? [] : `      alternatively, use --config merge.preferancestor=${short(rev)}`,
    ),
  ];
  context.emit({ kind: 'status', text: lines.join('\n') });
  return [base];
}
