/** A graft from one changeset onto another, in which the working copy plays no part. */

import {
  CENSORED_FLAG,
  type Context,
  EVERY_FILE,
  type FileFlag,
  NULL_REV,
  type RepoPath,
  type Rev,
  type ShoalEvent,
  unionOf,
} from '@shoal/core';
import { type MergeSide, mergeFileInMemory } from '@shoal/filemerge';
import { areSameContents, type Contents, contentsOf, ensureRevisions, readContents, readRevisions } from '@shoal/files';
import { filesToTrace, pathCopies } from '@shoal/history';
import { matchFiles } from '@shoal/match';
import { type Repo, refuseSpecialFiles } from '@shoal/repo';
import { isAncestor, type Manifest, type ManifestEntry } from '@shoal/revlog';
import { hasFileOrFolder, sparseScope } from '@shoal/status';
import { foldersOf } from '@shoal/worktree';
import { mergeFlags } from '../apply/conflicts.ts';
import type { MergeAction, UpdatePlan } from '../plan/actions.ts';
import { planActions } from '../plan/decide.ts';
import type { LocalFile } from '../plan/local-file.ts';
import { noRenames } from '../plan/renames.ts';
import { findCommittedRenames } from '../prepare/find-renames.ts';
import { mergeOutside, refuseActionsOutside } from '../prepare/outside-narrow.ts';
import { mayBeRenamed } from '../prepare/sparse-filter.ts';

export interface MemoryGraft {
  readonly rev: Rev;
  /** The changes are those since this ancestor. */
  readonly base: Rev;
  readonly onto: Rev;
  /** The second parent that the result will have, if any. */
  readonly secondParent?: Rev;
  readonly tool?: string | undefined;
  /** In a collapse, its destination. As in hg, a file that an earlier step has changed is merged, and not simply replaced. */
  readonly collapsesOnto?: Rev | undefined;
}

/** A file that needs the working copy, a merge tool or the user, and the messages up to there, which are not printed. */
export interface GraftConflict {
  readonly conflict: RepoPath;
  readonly messages: readonly ShoalEvent[];
}

interface GraftedFile {
  readonly path: RepoPath;
  readonly contents: Contents;
  readonly flag: FileFlag;
  readonly copySource?: RepoPath | undefined;
}

/** What a commit after the same graft in the working copy would record. */
export interface GraftedChanges {
  readonly files: readonly GraftedFile[];
  readonly removed: readonly RepoPath[];
  readonly mergeExtras: UpdatePlan['extras'] | undefined;
}

export async function graftInMemory(
  repo: Repo,
  graft: MemoryGraft,
  context: Context,
): Promise<GraftedChanges | GraftConflict> {
  const events: ShoalEvent[] = [];
  const held: Context = { ...context, emit: (event) => ('text' in event ? events.push(event) : context.emit(event)) };
  const plan = await planGraft(repo, graft, context);
  for (const text of plan.warnings) held.emit({ kind: 'warning', text });
  const result = new GraftResult(repo, graft, plan, held);
  const conflict = await result.apply();
  if (conflict !== undefined) return { conflict, messages: events };
  for (const event of events) context.emit(event);
  return result.changes();
}

async function planGraft(
  repo: Repo,
  { rev, base: baseRev, onto, tool, collapsesOnto, secondParent = NULL_REV }: MemoryGraft,
  context: Context,
): Promise<UpdatePlan> {
  const outside = mergeOutside(repo, { local: onto, other: rev, bases: [baseRev], second: secondParent });
  const [base, ours, other] = [repo.manifest(baseRev), repo.manifest(onto), repo.manifest(rev)];
  const changes = [...base.diff(other)];
  const touched = changes.map(({ path }) => path);
  refuseSpecialFiles(repo.config, touched);
  const isNarrowed = repo.isSparse && !mayBeRenamed(touched, base, ours);
  const traced = isNarrowed ? unionOf(await sparseScope(repo, context), matchFiles(touched)) : EVERY_FILE;
  const followsCopies = baseRev !== NULL_REV && baseRev !== onto && repo.config.get('merge.followcopies');
  const reads = changes.flatMap(({ path, before, after }) => [before ?? [], after ?? [], ours.get(path) ?? []].flat());
  await ensureRevisions(repo, [...reads, ...(followsCopies ? filesToTrace(repo, baseRev, onto, traced) : [])], context);
  const renames = followsCopies
    ? await findCommittedRenames(repo, { local: onto, base: baseRev, other: rev }, traced, context)
    : noRenames();
  const get = (path: RepoPath): LocalFile => {
    const committed = ours.get(path);
    return {
      path,
      committed,
      entry: undefined,
      stats: undefined,
      isOutside: false,
      state: committed ? 'clean' : 'absent',
    };
  };
  const renamed = [renames.local.sources, renames.local.relocated, renames.other.sources].flatMap((names) => [
    ...names.keys(),
  ]);
  const otherDecidesDeletions =
    collapsesOnto !== undefined || baseRev === onto || isAncestor(repo.store.changelog, onto, rev);
  const request = {
    kind: 'graft',
    other: rev,
    bases: [baseRev],
    labels: [],
    tool,
    otherDecidesDeletions,
    sparse: undefined,
  } as const;
  context.emit({ kind: 'note', text: 'resolving manifests' });
  const plan = planActions({
    request,
    local: { get, examined: () => renamed.map(get) },
    baseRev,
    base,
    other,
    changes,
    renames,
  });
  for (const { path, before, after } of collapsesOnto === undefined ? [] : changes) {
    const isEdited = ours.get(path) && ours.get(path)?.node !== repo.manifest(collapsesOnto ?? onto).get(path)?.node;
    if (isEdited && plan.actions.get(path)?.kind === 'get')
      plan.actions.set(path, { kind: 'merge', local: path, base: before, other: after, baseRev, moves: false });
  }
  refuseActionsOutside(repo, plan);
  for (const [path, extras] of outside) plan.extras.set(path, extras);
  return plan;
}

class GraftResult {
  private readonly ours: Manifest;
  private readonly files = new Map<RepoPath, GraftedFile>();
  private readonly removed = new Set<RepoPath>();

  constructor(
    private readonly repo: Repo,
    private readonly graft: MemoryGraft,
    private readonly plan: UpdatePlan,
    private readonly context: Context,
  ) {
    this.ours = repo.manifest(graft.onto);
  }

  /** Returns the first path that cannot be settled here. */
  async apply(): Promise<RepoPath | undefined> {
    for (const [path, action] of [...this.plan.actions].sort(([a], [b]) => (a < b ? -1 : 1))) {
      let isSettled = true;
      if (action.kind === 'remove') this.removed.add(path);
      else if (action.kind === 'get') isSettled = await this.take(path, action.source, action.source.flag);
      else if (action.kind === 'set-mode') isSettled = await this.take(path, this.ours.get(path), action.flag);
      else if (action.kind === 'merge') isSettled = await this.merge(path, action);
      else if (action.kind === 'move') {
        this.removed.add(action.from);
        isSettled = await this.take(path, this.ours.get(action.from), action.flag, action.from);
      }
      if (!isSettled) return path;
    }
    return [...this.files.keys()].find((path) => this.isObstructed(path));
  }

  async changes(): Promise<GraftedChanges> {
    const { repo, ours, context } = this;
    const { rev, secondParent = NULL_REV } = this.graft;
    const isMerge = secondParent !== NULL_REV;
    const copies = await pathCopies(repo, repo.store.changelog.parents(rev)[0], rev, EVERY_FILE, context);
    const files: GraftedFile[] = [];
    for (const file of this.files.values()) {
      const before = ours.get(file.path);
      const isCopyOf = (source: RepoPath | undefined) => (source && !before && ours.get(source) ? source : undefined);
      const copySource = isCopyOf(copies.get(file.path)) ?? (isMerge ? file.copySource : isCopyOf(file.copySource));
      const old = before?.flag === file.flag && !isMerge ? await this.peek(before) : undefined;
      if (!old || !areSameContents(old, file.contents)) files.push({ ...file, copySource });
    }
    const removed = [...this.removed].filter((path) => ours.get(path) && !this.files.has(path));
    return { files, removed, mergeExtras: this.plan.extras.size > 0 ? this.plan.extras : undefined };
  }

  private async take(
    path: RepoPath,
    source: ManifestEntry | undefined,
    flag: FileFlag,
    copySource?: RepoPath,
  ): Promise<boolean> {
    const contents = source && (await this.peek(source));
    if (contents) this.files.set(path, { path, contents, flag, copySource });
    return contents !== undefined;
  }

  private async merge(path: RepoPath, action: MergeAction): Promise<boolean> {
    const { repo, graft, context } = this;
    const side = async (entry: ManifestEntry | undefined, rev: Rev): Promise<MergeSide> => ({
      path: entry?.path ?? path,
      contents: entry && (await readContents(repo, entry, context)),
      flag: entry?.flag ?? '',
      rev,
      label: '',
    });
    const ours = await side(action.local && this.ours.get(action.local), graft.onto);
    const [base, other] = [await side(action.base, action.baseRev), await side(action.other, graft.rev)];
    const local = { ...ours, flag: ours.contents ? mergeFlags(ours.flag, base, other, context) : ours.flag };
    const isSame = (a: MergeSide, b: MergeSide) => a.contents && b.contents?.equals(a.contents);
    const isHarmlessDeletion = !(local.contents && other.contents) && isSame(base, local.contents ? local : other);
    const merged = isHarmlessDeletion
      ? { contents: undefined, flag: local.flag }
      : isSame(local, other)
        ? local
        : mergeFileInMemory(repo, { path, local, base, other, tool: graft.tool }, context);
    if (!merged) return false;
    this.plan.extras.set(path, new Map([...(this.plan.extras.get(path) ?? []), ['merged', 'yes']]));
    if (action.local && (action.moves || !merged.contents)) this.removed.add(action.local);
    const copySource = [local.path, other.path].find((name) => name !== path);
    if (merged.contents) this.files.set(path, { path, contents: merged.contents, flag: merged.flag, copySource });
    return true;
  }

  /** A censored revision has no contents. */
  private async peek(entry: ManifestEntry): Promise<Contents | undefined> {
    for await (const [, revision] of readRevisions(this.repo, [entry], this.context))
      if (!(revision.raw.flags & CENSORED_FLAG)) return contentsOf(this.repo, revision);
    return undefined;
  }

  /** Whether a file that stays is in the way of the folders of `path`, or lies below it. */
  private isObstructed(path: RepoPath): boolean {
    const { ours, removed } = this;
    if (ours.get(path)) return false;
    const stays = (other: RepoPath) => !removed.has(other) && ours.get(other) !== undefined;
    return (
      [...foldersOf([path]).keys()].some(stays) ||
      (hasFileOrFolder(ours, path) && [...ours.entries(path)].some((below) => stays(below.path)))
    );
  }
}
