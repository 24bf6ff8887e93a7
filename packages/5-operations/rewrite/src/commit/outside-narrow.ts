/** What a commit does differently in a narrow clone. */
import { NULL_REV, pathToText, type RepoPath, type Rev, ROOT_PATH, ShoalError } from '@shoal/core';
import { OUTSIDE_MERGE_ACTION, type Repo, refuseOutsideNarrow } from '@shoal/repo';
import type { ManifestEntry } from '@shoal/revlog';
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
  const paths = files.map(({ path }) => path);
  refuseOutsideNarrow(repo, [...paths, ...removed], 'commit');
  const noted = [...mergeExtras].flatMap(([path, extras]) => (extras.has(OUTSIDE_MERGE_ACTION) ? path : []));
  const taken = [...mergedOutside, ...noted];
  if (!repo.isNarrow) return new Map();
  // hg's graft leaves such notes, though its commit has no second parent.
  if (parents[1] === NULL_REV) refuseOutsideNarrow(repo, taken, 'commit');
  const theirs = repo.storedManifest(parents[1]);
  const edits = new Map(taken.map((path) => [path, theirs.get(path)]));
  refuseClashes(repo, parents[0], paths, edits);
  return edits;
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
