/** Merges what is outside a narrow clone, by the manifests alone. */
import { pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import {
  canTakeFrom,
  changesOutsideNarrow,
  isSameEntry,
  OUTSIDE_MERGE_ACTION,
  type Repo,
  WIDEN_HINT,
} from '@shoal/repo';
import type { ManifestChange } from '@shoal/revlog';
import type { UpdatePlan } from '../plan/actions.ts';

/** What hg notes of each kind of change. */
const NOTES = {
  added: [[OUTSIDE_MERGE_ACTION, 'added']],
  modified: [
    ['filenode-source', 'other'],
    [OUTSIDE_MERGE_ACTION, 'modified'],
  ],
  removed: [
    ['merge-removal-candidate', 'yes'],
    [OUTSIDE_MERGE_ACTION, 'removed'],
  ],
} as const;

interface MergeRevs {
  readonly local: Rev;
  readonly other: Rev;
  readonly bases: readonly Rev[];
  /** The second parent that the commit will have. Only what that has can be taken. */
  readonly second: Rev;
}

/**
 * The notes that make the commit take the other side's changes to outside files. It refuses, before anything is fetched,
 * a merge that would need the contents of such a file or folder.
 */
export function mergeOutside(repo: Repo, { local, other, bases, second }: MergeRevs): UpdatePlan['extras'] {
  const extras: UpdatePlan['extras'] = new Map();
  if (!repo.isNarrow) return extras;
  const ours = repo.storedManifest(local);
  const ancestors = bases.map((base) => repo.storedManifest(base));
  const changes = new Map(
    bases.flatMap((base) => changesOutsideNarrow(repo, base, other)).map((one) => [one.path, one]),
  );
  for (const change of changes.values()) {
    const { path, after } = change;
    const [here, earlier] = [ours.get(path), ancestors.map((ancestor) => ancestor.get(path))];
    if (isSameEntry(here, after)) continue;
    // With several ancestors the bids are as in any merge: one that keeps a file wins over one that gets it.
    const [isKept, isTaken] = [after, here].map((side) => earlier.some((entry) => isSameEntry(entry, side)));
    if (isKept && (!isTaken || (here && after))) continue;
    if (isKept || !isTaken) throw conflictOutside(path);
    if (!canTakeFrom(repo, second, change)) throw unsupportedChange(change, second === other);
    extras.set(path, new Map<string, string>(NOTES[!after ? 'removed' : here ? 'modified' : 'added']));
  }
  return extras;
}

/** A file that follows a renamed folder may be led out of the clone. */
export function refuseActionsOutside({ narrow }: Repo, { actions }: UpdatePlan): void {
  if (!narrow) return;
  for (const [path, { kind }] of actions)
    if (kind !== 'keep' && kind !== 'forget' && !narrow.scope.matches(path)) throw conflictOutside(path);
}

function conflictOutside(path: RepoPath): ShoalError {
  return new ShoalError('state', `conflict in file '${pathToText(path)}' is outside narrow clone`);
}

function unsupportedChange({ path }: ManifestChange, isMerge: boolean): ShoalError {
  const problem = `merge affects file '${pathToText(path)}' outside narrow, which is not yet supported`;
  const hint = isMerge ? 'merging in the other direction may work' : WIDEN_HINT;
  return new ShoalError('state', problem, { hint, exitKind: 'general' });
}
