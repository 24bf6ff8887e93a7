import type { FileFlag, RepoPath, Rev } from '@shoal/core';
import type { ManifestEntry } from '@shoal/revlog';

export interface MergeAction {
  readonly kind: 'merge';
  /** Where the local version is now. This or `other` is missing if that side deleted the file. */
  readonly local: RepoPath | undefined;
  readonly other: ManifestEntry | undefined;
  readonly base: ManifestEntry | undefined;
  readonly baseRev: Rev;
  /** Whether the file at the local path is removed, because the result has another name. */
  readonly moves: boolean;
}

/** What happens at one path. */
export type FileAction =
  /** `source` has another path if the file follows a renamed folder. */
  | { readonly kind: 'get'; readonly source: ManifestEntry; readonly backsUp?: boolean }
  | { readonly kind: 'remove' }
  /** Stop tracking it, and leave the disk alone. */
  | { readonly kind: 'forget' }
  /** Only the executable bit changes, so local edits are kept. */
  | { readonly kind: 'set-mode'; readonly flag: FileFlag }
  /** A local file follows a folder that the other side renamed. */
  | { readonly kind: 'move'; readonly from: RepoPath; readonly flag: FileFlag }
  | MergeAction
  /** The file stays as it is. `because` decides between the bids of several ancestors. */
  | { readonly kind: 'keep'; readonly because: 'other-unchanged' | 'local-deleted' | 'local-added' };

export interface UpdatePlan {
  readonly actions: Map<RepoPath, FileAction>;
  /** Notes on each file for the merge state, where the commit reads them. */
  readonly extras: Map<RepoPath, Map<string, string>>;
  /** Warnings about divergent renames, and about files that one side renamed and the other deleted. */
  readonly warnings: readonly string[];
  /** Files outside the sparse checkout that have to be included temporarily. */
  readonly temporary?: readonly RepoPath[];
}

/** The path whose present contents an action works on. */
export function inputPathOf([path, action]: readonly [RepoPath, FileAction]): RepoPath | undefined {
  if (action.kind === 'merge') return action.local;
  return action.kind === 'move' ? action.from : action.kind === 'set-mode' ? path : undefined;
}

/** The paths on the disk that an action reads, writes or removes. */
export function pathsTouchedBy(step: readonly [RepoPath, FileAction]): RepoPath[] {
  const [path, { kind }] = step;
  return kind === 'keep' || kind === 'forget' ? [] : [...new Set([path, inputPathOf(step) ?? path])];
}

/** The actions of one kind, in path order. */
export function actionsOf<Kind extends FileAction['kind']>(
  { actions }: UpdatePlan,
  kind: Kind,
): [RepoPath, Extract<FileAction, { kind: Kind }>][] {
  const isWanted = (action: FileAction): action is Extract<FileAction, { kind: Kind }> => action.kind === kind;
  const found: [RepoPath, Extract<FileAction, { kind: Kind }>][] = [];
  actions.forEach((action, path) => {
    if (isWanted(action)) found.push([path, action]);
  });
  return found.sort((a, b) => (a[0] < b[0] ? -1 : 1));
}
