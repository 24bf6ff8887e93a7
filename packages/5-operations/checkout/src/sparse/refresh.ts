import { type Context, pathToText, type RepoPath, ROOT_PATH, type Scope, ShoalError } from '@shoal/core';
import { checkoutFiles, ensureReadable } from '@shoal/files';
import { clearIntent, declareIntent, type Repo } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
import { compareContents, includeTemporarily, workingStatus } from '@shoal/status';
import { auditPath, type Dirstate, FoldMap, normalEntry, refuseObstacles, StatSnapshot } from '@shoal/worktree';
import { refuseUnwritable } from '../unwritable.ts';

export interface SparseRefreshOptions {
  /**
   * What to do with a changed file that the new scope excludes. `untrack` leaves it on the disk, and `keep` includes it
   * temporarily. With either, an untracked file at the path of a newly included one counts as a change to that file.
   */
  readonly pending: 'refuse' | 'untrack' | 'keep';
  readonly dryRun?: boolean | undefined;
  /** Writes the rules that the new scope came from. It is called after the last check that could refuse. */
  readonly save?: () => void;
  /** For a caller that has more to finish. The intent then has this kind, and stays until the caller clears it. */
  readonly intent?: 'narrowspec change';
}

export interface SparseRefreshCounts {
  readonly added: number;
  readonly dropped: number;
  /** The newly included files that were on the disk already. */
  readonly conflicting: number;
}

interface SparseRefreshPlan {
  readonly absent: readonly ManifestEntry[];
  readonly present: readonly ManifestEntry[];
  readonly leaving: readonly RepoPath[];
  /** The files in `leaving` that have uncommitted changes. */
  readonly changed: ReadonlySet<RepoPath>;
  /** The stats of `leaving`, taken before their status was checked. */
  readonly before: StatSnapshot;
}

/**
 * Makes the working copy hold exactly the files of its parent that are in `scope`, or changes nothing. It compares with
 * the dirstate and not with the earlier rules, so it also repairs an interrupted refresh. The caller holds the working
 * copy's lock.
 */
export async function refreshSparse(
  repo: Repo,
  scope: Scope,
  options: SparseRefreshOptions,
  context: Context,
): Promise<SparseRefreshCounts> {
  const dirstate = repo.dirstate.read();
  let plan = await planRefresh(repo, dirstate, scope, options, context);
  if (!options.dryRun && plan.absent.length > 0) {
    const before = repo.resources.fetched.bytes + repo.resources.fetched.files;
    await ensureReadable(repo, plan.absent, context);
    // A fetch can take minutes, during which the user may edit files, so the plan is made again.
    if (repo.resources.fetched.bytes + repo.resources.fetched.files > before)
      plan = await planRefresh(repo, dirstate, scope, options, context);
  }
  const { absent, present, leaving, changed } = plan;
  const dropped = options.pending === 'keep' ? leaving.filter((path) => !changed.has(path)) : leaving;
  if (!options.dryRun) await applyRefresh(repo, dirstate, { ...plan, leaving: dropped }, options, context);
  return { added: absent.length, dropped: dropped.length, conflicting: present.length };
}

async function planRefresh(
  repo: Repo,
  dirstate: Dirstate,
  scope: Scope,
  { pending }: SparseRefreshOptions,
  context: Context,
): Promise<SparseRefreshPlan> {
  const { entries } = dirstate;
  const reportPending = (paths: readonly RepoPath[], problem: string, hint: string) => {
    if (paths.length === 0 || pending === 'keep') return;
    for (const path of paths) context.emit({ kind: 'warning', text: `pending changes to '${pathToText(path)}'` });
    if (pending === 'refuse') throw new ShoalError('state', problem, { hint });
  };

  const leaving = [...entries.keys()].filter((path) => !scope.matches(path)).sort();
  const before = new StatSnapshot(repo.workingCopy, leaving);
  const status = leaving.length > 0 ? await workingStatus(repo, { dirstate, candidates: leaving }, context) : undefined;
  const changed = status
    ? [...status.modified, ...status.added, ...status.removed].filter((path) => !scope.matches(path))
    : [];
  reportPending(
    changed.sort(),
    'could not update sparseness due to pending changes',
    'commit or shelve them, or use --force to leave them untracked',
  );

  const disk = repo.workingCopy.view();
  const tracked = FoldMap.ofTracked(repo.workingCopy.view(), entries);
  const [absent, present]: [ManifestEntry[], ManifestEntry[]] = [[], []];
  for (const file of repo.manifest(repo.workingParents()[0]).entries(ROOT_PATH, scope)) {
    if (entries.has(file.path)) continue;
    auditPath(file.path);
    (disk.file(file.path) && tracked.aliasOf(file.path) === undefined ? present : absent).push(file);
  }
  const { different, unreadable } = await compareContents(repo, present, context);
  reportPending(
    [...different, ...unreadable].sort(),
    'cannot change sparseness due to pending changes',
    'delete the files, or use --force to keep them as modified',
  );
  const flags = new Map(absent.map(({ path, flag }) => [path, flag]));
  // Files are removed only after the new ones are written, so a file that is leaving can still collide with a new one.
  const swapped = absent.flatMap(({ path }) => tracked.aliasOf(path) ?? []);
  refuseUnwritable(
    repo,
    entries,
    [...flags.keys()],
    leaving.filter((path) => !swapped.includes(path)),
  );
  refuseObstacles(disk, {
    writes: [...flags.keys()],
    removals: new Set(),
    flagInTarget: (path) => flags.get(path),
    dirstate: repo.dirstate,
  });
  return { absent, present, leaving, changed: new Set(changed), before };
}

/** Files are added first and deleted last, so that no step leaves a tracked file missing. */
async function applyRefresh(
  repo: Repo,
  dirstate: Dirstate,
  plan: SparseRefreshPlan,
  options: SparseRefreshOptions,
  context: Context,
): Promise<void> {
  const { entries } = dirstate;
  const { absent, present, leaving, changed } = plan;
  const note = (text: string) => context.emit({ kind: 'note', text });
  const clean = leaving.filter((path) => !changed.has(path));
  for (const path of clean) note(`removing ${pathToText(path)}`);
  const written = new Set<RepoPath>();
  let isSaving = false;
  declareIntent(repo.layout, {
    kind: options.intent ?? 'sparse change',
    paths: [...absent.map(({ path }) => path), ...clean],
  });
  try {
    for (const { path } of absent) note(`getting ${pathToText(path)}`);
    repo.workingCopy.prepareFolders(absent.map(({ path }) => path));
    await checkoutFiles(
      repo,
      absent.map((file) => ({ ...file, replace: false })),
      context,
      (path, stamp) => {
        written.add(path);
        entries.set(path, normalEntry(stamp));
      },
    );
    isSaving = true;
    options.save?.();
  } catch (error) {
    const disk = repo.workingCopy.view();
    // A file that was never written may have left an empty folder.
    repo.workingCopy.removeIfFiles(
      absent.map(({ path }) => path).filter((path) => written.has(path) || !disk.lstat(path)),
    );
    if (!isSaving && !options.intent) clearIntent(repo.layout);
    throw error;
  }
  if (options.pending === 'keep') includeTemporarily(repo, [...changed], 'for their changes', context);
  for (const { path } of present) entries.set(path, normalEntry());
  for (const path of leaving) entries.delete(path);
  repo.dirstate.write(dirstate);
  const edited = new Set(plan.before.written(clean));
  for (const path of edited)
    context.emit({
      kind: 'warning',
      text: `'${pathToText(path)}' changed meanwhile, so it stays on the disk, untracked`,
    });
  repo.workingCopy.removeIfFiles(clean.filter((path) => !edited.has(path)));
  if (!options.intent) clearIntent(repo.layout);
}
