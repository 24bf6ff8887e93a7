import { comparePaths, type RepoPath, type Rev } from '@shoal/core';
import type { Manifest, ManifestChange, ManifestEntry } from '@shoal/revlog';
import { isAdded, isTracked } from '@shoal/worktree';
import type { FileAction, UpdatePlan } from './actions.ts';
import { type FileVersion, type LocalFile, type LocalFileStates, localVersion } from './local-file.ts';
import { type Renames, renamedPath, type SideRenames } from './renames.ts';
import { addsParent, type UpdateRequest } from './request.ts';

/** All that a plan against one ancestor depends on. */
export interface MergeInputs {
  readonly request: UpdateRequest;
  readonly local: LocalFileStates;
  readonly baseRev: Rev;
  readonly base: Pick<Manifest, 'get'>;
  readonly other: Pick<Manifest, 'get'>;
  /** The differences between `base` and `other`. */
  readonly changes: readonly ManifestChange[];
  readonly renames: Renames;
}

/** Decides what an update or a merge does to each file, against one ancestor. It reads no contents and changes nothing. */
export function planActions(inputs: MergeInputs): UpdatePlan {
  const { request, local, base, other, renames } = inputs;
  const changes = new Map(inputs.changes.map((change) => [change.path, change]));
  // A file that the other side did not change matters only if it has local changes or is part of a rename, or if there
  // are several ancestors.
  const renamed = [renames.local.sources, renames.local.relocated, renames.other.sources];
  for (const { path, state } of local.examined()) {
    const matters =
      (state !== 'clean' && state !== 'absent') || renamed.some((names) => names.has(path)) || request.bases.length > 1;
    if (matters && !changes.has(path)) changes.set(path, { path, before: base.get(path), after: other.get(path) });
  }
  const decisions = new Decisions(inputs);
  for (const change of [...changes.values()].sort((a, b) => comparePaths(a.path, b.path))) decisions.decide(change);
  return { actions: decisions.actions, extras: decisions.extras, warnings: renames.warnings };
}

class Decisions {
  readonly actions: UpdatePlan['actions'] = new Map();
  readonly extras: UpdatePlan['extras'] = new Map();
  /** The sources of each side's copies and moves. Their action is decided at the destination path. */
  private readonly claimedByLocal: ReadonlySet<RepoPath>;
  private readonly claimedByOther: ReadonlySet<RepoPath>;

  constructor(private readonly sides: MergeInputs) {
    const claims = ({ sources, relocated }: SideRenames) => new Set([...sources.values(), ...relocated.values()]);
    this.claimedByLocal = claims(sides.renames.local);
    this.claimedByOther = claims(sides.renames.other);
  }

  /** `before` is the file in the ancestor, and `after` the file on the other side. They may be equal. */
  decide({ path, before, after }: ManifestChange): void {
    const file = this.sides.local.get(path);
    const { request, renames } = this.sides;
    // A file that an interrupted update left under a new name must still get the local changes made under its old name.
    const isNewName =
      !file.committed &&
      (renames.other.sources.has(path) || renames.other.relocated.has(path) || this.claimedByLocal.has(path));
    if (
      request.kind === 'overwrite' ||
      (file.state === 'leftover' && !isNewName) ||
      (file.isOutside && !addsParent(request))
    ) {
      this.setAction(path, overwrite(file, after));
      return;
    }
    const local = localVersion(file);
    if (local && after) this.setAction(path, this.onBothSides(local, before, after));
    else if (local) this.onlyLocal(path, local, before);
    else if (after) this.onlyOther(before, after);
    else if (file.state === 'missing') this.setAction(path, { kind: addsParent(request) ? 'remove' : 'forget' });
    else if (file.state === 'removed' && !addsParent(request)) this.setAction(path, { kind: 'forget' });
  }

  private onBothSides(
    local: FileVersion,
    base: ManifestEntry | undefined,
    other: ManifestEntry,
  ): FileAction | undefined {
    if (isSame(local, other)) return undefined;
    const { path } = other;
    const { renames } = this.sides;
    const [ourSource, theirSource] = [renames.local.sources.get(path), renames.other.sources.get(path)];
    if (!base) return this.merge(path, path, ourSource ?? theirSource);
    if (ourSource) return this.merge(path, ourSource, ourSource);
    if (theirSource) return this.merge(theirSource, path, theirSource);
    if (isSame(other, base)) return { kind: 'keep', because: 'other-unchanged' };

    const hasLink = [local, base, other].some(({ flag }) => flag === 'l');
    if (!hasLink && other.node === base.node) return { kind: 'set-mode', flag: other.flag };
    if (!isSame(local, base) && (hasLink || local.node !== base.node)) return this.merge(path, path, path);
    this.setExtra(path, 'filenode-source', 'other');
    return { kind: 'get', source: local.flag === base.flag ? other : { ...other, flag: local.flag } };
  }

  private onlyLocal(path: RepoPath, local: FileVersion, base: ManifestEntry | undefined): void {
    if (this.claimedByOther.has(path)) return;
    const { renames, other, request } = this.sides;
    const [destination, source] = [renames.local.relocated.get(path), renames.local.sources.get(path)];
    if (destination && other.get(destination))
      this.setAction(destination, this.merge(path, destination, undefined, true));
    else if (destination) this.setAction(destination, { kind: 'move', from: path, flag: local.flag });
    else if (source) this.setAction(path, this.merge(path, source, source));
    else if (!base) this.setAction(path, { kind: 'keep', because: 'local-added' });
    else {
      const isUncontested = local.node === base.node || request.otherDecidesDeletions;
      this.setAction(path, isUncontested ? { kind: 'remove' } : this.merge(path, undefined, path));
      this.setExtra(path, 'merge-removal-candidate', 'yes');
    }
  }

  private onlyOther(base: ManifestEntry | undefined, other: ManifestEntry): void {
    const { path } = other;
    if (this.claimedByLocal.has(path)) return;
    const { renames, local, request } = this.sides;
    const [destination, source] = [renames.other.relocated.get(path), renames.other.sources.get(path)];
    const get: FileAction = { kind: 'get', source: other };
    if (destination)
      this.setAction(
        destination,
        localVersion(local.get(destination)) ? this.merge(destination, path, undefined) : get,
      );
    else if (source) this.setAction(path, this.merge(source, path, source, !this.sides.other.get(source)));
    else if (!base) this.setAction(path, get);
    else if (other.node === base.node) this.setRemovalCandidate(path, { kind: 'keep', because: 'local-deleted' });
    else {
      const moved = renamedPath(renames.local, path);
      if (moved && localVersion(local.get(moved))) this.setAction(moved, this.merge(moved, path, path));
      else if (request.otherDecidesDeletions) this.setAction(path, get);
      else this.setRemovalCandidate(path, this.merge(undefined, path, path));
    }
  }

  /** Builds a merge action from the file's path on each side. */
  private merge(
    local: RepoPath | undefined,
    other: RepoPath | undefined,
    base: RepoPath | undefined,
    moves = false,
  ): FileAction {
    const { sides } = this;
    const versions = { other: other && sides.other.get(other), base: base && sides.base.get(base) };
    return { kind: 'merge', local, ...versions, baseRev: sides.baseRev, moves };
  }

  private setRemovalCandidate(path: RepoPath, action: FileAction): void {
    this.setAction(path, action);
    this.setExtra(path, 'merge-removal-candidate', 'yes');
  }

  private setAction(path: RepoPath, action: FileAction | undefined): void {
    if (action) this.actions.set(path, action);
  }

  private setExtra(path: RepoPath, key: string, value: string): void {
    if (addsParent(this.sides.request)) this.extras.set(path, new Map([[key, value]]));
  }
}

function isSame(a: FileVersion, b: FileVersion): boolean {
  return a.node === b.node && a.flag === b.flag;
}

/** The action for `update --clean`: the other side wins, but a file that was never committed is not deleted. */
function overwrite(file: LocalFile, other: ManifestEntry | undefined): FileAction | undefined {
  const { state, committed, entry, stats } = file;
  const isCommitted = state === 'leftover' || (isTracked(entry) && !isAdded(entry));
  if (!other) return { kind: stats && isCommitted ? 'remove' : 'forget' };
  if (state !== 'clean' || committed?.node !== other.node) return { kind: 'get', source: other };
  if (committed.flag === other.flag) return undefined;
  const hasLink = committed.flag === 'l' || other.flag === 'l';
  return hasLink ? { kind: 'get', source: other } : { kind: 'set-mode', flag: other.flag };
}
