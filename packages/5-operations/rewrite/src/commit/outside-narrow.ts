/** What a commit does differently in a narrow clone. */
import { mergeOutside } from '@shoal/checkout';
import { NULL_REV, pathToText, type RepoPath, type Rev, ROOT_PATH, ShoalError } from '@shoal/core';
import { OUTSIDE_MERGE_ACTION, type Repo, refuseOutsideNarrow, unfinishedOperation } from '@shoal/repo';
import { commonAncestorHeads, type ManifestEntry } from '@shoal/revlog';
import { foldersOf } from '@shoal/worktree';
import type { MergeExtras } from './file-revisions.ts';

interface Changes {
  readonly parents: readonly [Rev, Rev];
  readonly files: readonly { readonly path: RepoPath }[];
  readonly removed: readonly RepoPath[];
  readonly mergeExtras?: MergeExtras | undefined;
  readonly mergedOutside?: readonly RepoPath[] | undefined;
}

/**
 * The outside files that a merge takes from its second parent, each as that parent has it. It refuses any other change
 * to what is outside.
 */
export function outsideEdits(repo: Repo, changes: Changes): Map<RepoPath, ManifestEntry | undefined> {
  const { parents, files, removed, mergeExtras = [], mergedOutside = [] } = changes;
  if (!repo.isNarrow) return new Map();
  const paths = files.map(({ path }) => path);
  refuseOutsideNarrow(repo, [...paths, ...removed], 'commit');
  const noted = [...mergeExtras].flatMap(([path, extras]) => (extras.has(OUTSIDE_MERGE_ACTION) ? path : []));
  const taken = [...mergedOutside, ...noted];
  const unmerged = noted.find((path) => repo.narrowScope.matches(path));
  if (unmerged !== undefined)
    throw new ShoalError('state', `'${pathToText(unmerged)}' is not merged: the clone was widened during the merge`, {
      hint: "run 'shoal merge --abort', and merge again",
    });
  // hg's graft leaves such notes, though its commit has no second parent.
  if (parents[1] === NULL_REV) refuseOutsideNarrow(repo, taken, 'commit');
  const theirs = repo.storedManifest(parents[1]);
  const edits = new Map(taken.map((path) => [path, theirs.get(path)]));
  refuseClashes(repo, parents[0], paths, edits);
  return edits;
}

/**
 * The outside files that the working copy's merge has to take. The merge state names only those that were outside when
 * the merge began, and another working copy may have narrowed the store since. A rebase, or a merge with several
 * ancestors, may have had any base, so there the merge state alone counts.
 */
export function outsideFilesToMerge(repo: Repo, [local, other]: readonly [Rev, Rev]): RepoPath[] {
  if (!repo.isNarrow || other === NULL_REV || unfinishedOperation(repo)) return [];
  const bases = commonAncestorHeads(repo.store.changelog, local, other);
  return bases.length === 1 ? [...mergeOutside(repo, { local, other, bases, second: other }).keys()] : [];
}

/** A file may not take the name of an outside folder, nor a folder that of an outside file. The disk shows neither. */
function refuseClashes(
  repo: Repo,
  parent: Rev,
  paths: readonly RepoPath[],
  edits: ReadonlyMap<RepoPath, ManifestEntry | undefined>,
): void {
  const [stored, inside] = [repo.storedManifest(parent), repo.narrowScope];
  const staysOutside = (path: RepoPath) =>
    !inside.matches(path) && (edits.has(path) ? edits.get(path) : stored.get(path)) !== undefined;
  const editedFolders = foldersOf([...edits].flatMap(([path, entry]) => (entry ? path : [])));
  const added = paths.filter((path) => !stored.get(path));
  const clash =
    [...foldersOf(added).keys()].find((folder) => folder !== ROOT_PATH && staysOutside(folder)) ??
    added.find(
      (path) => editedFolders.has(path) || [...stored.entries(path)].some((below) => staysOutside(below.path)),
    );
  if (clash === undefined) return;
  const problem = 'it would be both a file and a directory, one of them outside the narrow clone';
  throw new ShoalError('state', `cannot commit '${pathToText(clash)}': ${problem}`, { hint: 'give it another name' });
}
