import { type Context, type FileKey, NULL_REV, type Rev, ROOT_PATH, type Scope, shortNode } from '@shoal/core';
import { areSameContents, type Contents, ensureRevisions, peekFiles } from '@shoal/files';
import { fileAncestors, filesToTrace } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { ManifestChange } from '@shoal/revlog';
import { auditPath } from '@shoal/worktree';
import { actionsOf, type UpdatePlan } from '../plan/actions.ts';
import { bidMerge } from '../plan/bid-merge.ts';
import { planActions } from '../plan/decide.ts';
import { explainRequest } from '../plan/explain.ts';
import { filterSparseActions } from '../plan/filter-sparse.ts';
import { isLocalChange } from '../plan/local-file.ts';
import { noRenames } from '../plan/renames.ts';
import { addsParent, type UpdateRequest } from '../plan/request.ts';
import { findRenames } from './find-renames.ts';
import type { LocalFiles } from './local-files.ts';
import { mergeOutside, refuseActionsOutside } from './outside-narrow.ts';
import { changesFromSparseRules, tracedFiles } from './sparse-filter.ts';
import { checkUntracked } from './untracked.ts';

/** What the other side changed since one ancestor. */
interface IncomingChanges {
  readonly baseRev: Rev;
  readonly changes: readonly ManifestChange[];
  /** The files whose copy sources may be traced. */
  readonly traced: Scope;
}

/** Works out what a request does to each file, and fetches what that will read. The working copy stays as it is. */
export async function prepareUpdatePlan(
  repo: Repo,
  local: LocalFiles,
  request: UpdateRequest,
  context: Context,
): Promise<UpdatePlan> {
  if (local.isBlank && !addsParent(request)) return planFirstCheckout(repo, request, context);
  const second = request.kind === 'merge' ? request.other : (request.secondParent ?? NULL_REV);
  const outside = addsParent(request) ? mergeOutside(repo, { ...request, local: local.parent, second }) : [];
  const other = repo.manifest(request.other);
  const since = (baseRev: Rev): IncomingChanges => {
    const base = repo.manifest(baseRev);
    const edits = [...base.diff(other, request.sparse?.diffScope)];
    const changes = edits.concat(changesFromSparseRules(request, local, other, edits));
    for (const { path, before } of changes)
      local.examine(path, baseRev === local.parent ? before : local.manifest.get(path));
    return { baseRev, changes, traced: tracedFiles(repo, request, local, base, changes) };
  };
  const [firstBase, ...laterBases] = request.bases;
  const [first, later] = [since(firstBase), laterBases.map(since)];

  // A first checkout writes files as they arrive. Any other update fetches them all before it changes the working copy.
  if (local.dirstate.entries.size > 0) {
    const keys = [first, ...later].flatMap((incoming) => likelyReads(repo, local, request, incoming));
    await ensureRevisions(repo, [...keys, ...local.toCompare], context);
  }
  await local.compareUnsure(context);

  const plans: [UpdatePlan, ...UpdatePlan[]] = [await planAgainst(repo, local, request, first, context)];
  for (const incoming of later) plans.push(await planAgainst(repo, local, request, incoming, context));
  const { plan, ambiguities } = bidMerge(plans);
  for (const text of ambiguities) context.emit({ kind: 'warning', text });
  refuseActionsOutside(repo, plan);
  for (const [path, extras] of outside) plan.extras.set(path, extras);
  const temporary = filterSparseActions(plan, request, local);
  if (request.kind !== 'overwrite') await checkUntracked(repo, local, plan, request, context);
  await acceptHarmlessDeletions(repo, local, plan, context);
  return { ...plan, temporary };
}

/** An empty working copy has nothing to compare, merge or overwrite, so every file gets the action `get`. */
function planFirstCheckout(repo: Repo, request: UpdateRequest, context: Context): UpdatePlan {
  const { other, sparse } = request;
  announce(repo, request, NULL_REV, NULL_REV, context);
  const actions: UpdatePlan['actions'] = new Map();
  for (const source of repo.manifest(other).entries(ROOT_PATH, sparse?.scope)) {
    auditPath(source.path);
    actions.set(source.path, { kind: 'get', source });
  }
  // Starting the workers now lets them load while the folders are created.
  repo.resources.runnerFor(actions.size, repo.config);
  return { actions, extras: new Map(), warnings: [] };
}

function announce(repo: Repo, request: UpdateRequest, base: Rev, local: Rev, { emit }: Context): void {
  emit({ kind: 'note', text: 'resolving manifests' });
  if (!repo.config.get('ui.debug')) return;
  const name = (rev: Rev) => shortNode(repo.store.changelog.node(rev));
  for (const text of explainRequest(request, { base: name(base), local: name(local), other: name(request.other) }))
    emit({ kind: 'debug', text });
}

/**
 * Predicts from the manifests which file revisions the update will read. Renames show only in file histories, which are
 * fetched with the contents, so the single fetch has to come before the plan. The prediction misses only the base of a
 * file that one side copied and the other changed.
 */
function likelyReads(
  repo: Repo,
  local: LocalFiles,
  request: UpdateRequest,
  { baseRev, changes, traced }: IncomingChanges,
): FileKey[] {
  const keys: FileKey[] = [];
  for (const { path, before, after } of changes) {
    const { committed, state, isOutside } = local.get(path);
    const isClean = state === 'clean' || isOutside;
    if (!addsParent(request) && (isOutside || (isClean && request.sparse?.scope.matches(path) === false))) {
      if (after && request.sparse?.scope.matches(path)) keys.push(after);
      continue;
    }
    if (isClean && committed?.node === after?.node && committed?.flag !== 'l' && after?.flag !== 'l') continue;
    if (after && (after.node !== before?.node || !committed)) keys.push(after);
    if (!before || request.kind === 'overwrite' || (isClean && committed?.node === before.node)) continue;
    // A file that both sides lack may have been renamed by both.
    if (after ? after.node !== before.node : committed || addsParent(request)) keys.push(before);
    if (committed && (!after || isOutside)) keys.push(committed);
  }
  if (request.kind === 'overwrite') {
    const other = repo.manifest(request.other);
    return [...keys, ...local.examined().flatMap((file) => (isLocalChange(file) && other.get(file.path)) || [])];
  }
  if (!followsCopies(repo, request, baseRev) || !(addsParent(request) || local.examined().some(isLocalChange)))
    return keys;
  return [
    ...keys,
    ...filesToTrace(repo, baseRev, local.parent, traced),
    ...filesToTrace(repo, baseRev, request.other, traced),
  ];
}

function followsCopies(repo: Repo, { kind }: UpdateRequest, baseRev: Rev): boolean {
  return kind !== 'overwrite' && baseRev !== NULL_REV && repo.config.get('merge.followcopies');
}

/** Whether there is a local change to a file that the update touches, or to the copy source of a file that it adds. */
async function meetsLocalChange(
  repo: Repo,
  local: LocalFiles,
  { changes }: IncomingChanges,
  context: Context,
): Promise<boolean> {
  const added = changes.flatMap(({ before, after }) => (after && !before ? after : []));
  for (const lineage of await fileAncestors(repo, added, context)) for (const { path } of lineage) local.get(path);
  await local.compareUnsure(context);
  return local.examined().some(isLocalChange);
}

async function planAgainst(
  repo: Repo,
  local: LocalFiles,
  request: UpdateRequest,
  incoming: IncomingChanges,
  context: Context,
): Promise<UpdatePlan> {
  const { baseRev, traced } = incoming;
  const needsRenames =
    followsCopies(repo, request, baseRev) &&
    (addsParent(request) || (await meetsLocalChange(repo, local, incoming, context)));
  const renames = needsRenames ? await findRenames(repo, local, baseRev, request.other, traced, context) : noRenames();
  announce(repo, request, baseRev, local.parent, context);

  const [base, other] = [repo.manifest(baseRev), repo.manifest(request.other)];
  return planActions({ request, local, baseRev, base, other, changes: incoming.changes, renames });
}

/** Resolves a change/delete conflict as a deletion if the changed side has the same contents as the base. */
async function acceptHarmlessDeletions(
  repo: Repo,
  local: LocalFiles,
  plan: UpdatePlan,
  context: Context,
): Promise<void> {
  const merges = actionsOf(plan, 'merge');
  const versions = merges.flatMap(([, { base, other }]) => [base ?? [], other ?? []].flat());
  await ensureRevisions(repo, versions, context);
  for (const [path, { local: kept, base, other }] of merges) {
    if (!base || (kept && other)) continue;
    const { isOutside, committed } = local.get(path);
    const changedSide = other ?? (isOutside ? committed : undefined);
    const both: Contents[] = [];
    for await (const [, contents] of peekFiles(repo, changedSide ? [base, changedSide] : [base], context))
      both.push(contents);
    const [before, after] = both;
    if (!before || !(after ? areSameContents(before, after) : await local.hasContents(path, before, context))) continue;
    plan.actions.set(path, other ? { kind: 'keep', because: 'local-deleted' } : { kind: 'remove' });
  }
}
