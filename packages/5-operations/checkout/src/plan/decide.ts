import type { RepoPath, Rev } from '@shoal/core';
import type { Manifest, ManifestChange, ManifestEntry } from '@shoal/revlog';
import { isAdded, isTracked } from '@shoal/worktree';
import { type Renames, renamedPath, type SideRenames } from '../prepare/find-renames.ts';
import type { FileVersion, LocalFile, LocalFiles } from '../prepare/local-files.ts';
import { addsParent, type FileAction, type UpdatePlan, type UpdateRequest } from './request.ts';

export interface MergeInputs {
  readonly request: UpdateRequest;
  readonly local: LocalFiles;
  readonly baseRev: Rev;
  readonly base: Manifest;
  readonly other: Manifest;
  readonly renames: Renames;
}

/** Decides, against one ancestor, what happens to each file. It reads no contents. */
export class Decisions implements UpdatePlan {
  readonly actions: UpdatePlan['actions'] = new Map();
  readonly extras: UpdatePlan['extras'] = new Map();
  readonly warnings: readonly string[];
  /** Paths whose fate is decided under another name. */
  private readonly claimedByLocal: ReadonlySet<RepoPath>;
  private readonly claimedByOther: ReadonlySet<RepoPath>;

  constructor(private readonly sides: MergeInputs) {
    const claims = ({ sources, relocated }: SideRenames) => new Set([...sources.values(), ...relocated.values()]);
    this.claimedByLocal = claims(sides.renames.local);
    this.claimedByOther = claims(sides.renames.other);
    this.warnings = sides.renames.warnings;
  }

  /** `before` is the file in the ancestor, and `after` the file on the other side. They may be equal. */
  decide({ path, before, after }: ManifestChange): void {
    const file = this.sides.local.get(path);
    const { request, renames } = this.sides;
    // What an interrupted update left under a new name must still get the changes that were made under the old one.
    const isNewName =
      !file.committed &&
      (renames.other.sources.has(path) || renames.other.relocated.has(path) || this.claimedByLocal.has(path));
    if (
      request.kind === 'overwrite' ||
      (file.state === 'leftover' && !isNewName) ||
      (file.isOutside && !addsParent(request))
    ) {
      this.act(path, overwrite(file, after));
      return;
    }
    const local = this.sides.local.version(path);
    if (local && after) this.act(path, this.onBothSides(local, before, after));
    else if (local) this.onlyLocal(path, local, before);
    else if (after) this.onlyOther(before, after);
    else if (file.state === 'missing') this.act(path, { kind: addsParent(request) ? 'remove' : 'forget' });
    else if (file.state === 'removed' && !addsParent(request)) this.act(path, { kind: 'forget' });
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
    this.remember(path, 'filenode-source', 'other');
    return { kind: 'get', source: local.flag === base.flag ? other : { ...other, flag: local.flag } };
  }

  private onlyLocal(path: RepoPath, local: FileVersion, base: ManifestEntry | undefined): void {
    if (this.claimedByOther.has(path)) return;
    const { renames, other, request } = this.sides;
    const [destination, source] = [renames.local.relocated.get(path), renames.local.sources.get(path)];
    if (destination && other.get(destination)) this.act(destination, this.merge(path, destination, undefined, true));
    else if (destination) this.act(destination, { kind: 'move', from: path, flag: local.flag });
    else if (source) this.act(path, this.merge(path, source, source));
    else if (!base) this.act(path, { kind: 'keep', because: 'local-added' });
    else {
      const isUncontested = local.node === base.node || request.otherDecidesDeletions;
      this.act(path, isUncontested ? { kind: 'remove' } : this.merge(path, undefined, path));
      this.remember(path, 'merge-removal-candidate', 'yes');
    }
  }

  private onlyOther(base: ManifestEntry | undefined, other: ManifestEntry): void {
    const { path } = other;
    if (this.claimedByLocal.has(path)) return;
    const { renames, local, request } = this.sides;
    const [destination, source] = [renames.other.relocated.get(path), renames.other.sources.get(path)];
    const get: FileAction = { kind: 'get', source: other };
    if (destination) this.act(destination, local.version(destination) ? this.merge(destination, path, undefined) : get);
    else if (source) this.act(path, this.merge(source, path, source, !this.sides.other.get(source)));
    else if (!base) this.act(path, get);
    else if (other.node === base.node) this.contestDeletion(path, { kind: 'keep', because: 'local-deleted' });
    else {
      const moved = renamedPath(renames.local, path);
      if (moved && local.version(moved)) this.act(moved, this.merge(moved, path, path));
      else if (request.otherDecidesDeletions) this.act(path, get);
      else this.contestDeletion(path, this.merge(undefined, path, path));
    }
  }

  /** Takes the file's name on each side. */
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

  private contestDeletion(path: RepoPath, action: FileAction): void {
    this.act(path, action);
    this.remember(path, 'merge-removal-candidate', 'yes');
  }

  private act(path: RepoPath, action: FileAction | undefined): void {
    if (action) this.actions.set(path, action);
  }

  private remember(path: RepoPath, key: string, value: string): void {
    if (addsParent(this.sides.request)) this.extras.set(path, new Map([[key, value]]));
  }
}

function isSame(a: FileVersion, b: FileVersion): boolean {
  return a.node === b.node && a.flag === b.flag;
}

/** The other side wins, but what was never committed is not deleted. */
function overwrite(file: LocalFile, other: ManifestEntry | undefined): FileAction | undefined {
  const { state, committed, entry, stats } = file;
  const isCommitted = state === 'leftover' || (isTracked(entry) && !isAdded(entry));
  if (!other) return { kind: stats && isCommitted ? 'remove' : 'forget' };
  if (state !== 'clean' || committed?.node !== other.node) return { kind: 'get', source: other };
  if (committed.flag === other.flag) return undefined;
  const hasLink = committed.flag === 'l' || other.flag === 'l';
  return hasLink ? { kind: 'get', source: other } : { kind: 'set-mode', flag: other.flag };
}
