import type { RepoPath } from '@shoal/core';
import type { Mark } from '@shoal/oplog';

/** One side's marks, and which files its parents have. */
export interface MarkedSide {
  readonly marks: readonly Mark[];
  readonly inFirstParent: (path: RepoPath) => boolean;
  readonly inSecondParent: (path: RepoPath) => boolean;
}

/**
 * The marks after a move from `from` to `to`. `present` are those that the dirstate has, at the parents of `from`. An
 * `add`, `forget` or `copy` since then stands.
 */
export function planMarks(present: readonly Mark[], from: MarkedSide, to: MarkedSide): Mark[] {
  const byPath = (marks: readonly Mark[]) => new Map(marks.map((mark) => [mark.path, mark]));
  const [now, expected, wanted] = [byPath(present), byPath(from.marks), byPath(to.marks)];
  return [...new Set([...now.keys(), ...expected.keys(), ...wanted.keys()])].flatMap((path) => {
    const [own, old, target] = [now.get(path), expected.get(path), wanted.get(path)];
    const [inOldParent, inFirstParent] = [from.inFirstParent(path), to.inFirstParent(path)];
    const isTracked = own?.tracked ?? inOldParent;
    const tracked = isTracked === (old?.tracked ?? inOldParent) ? (target?.tracked ?? inFirstParent) : isTracked;
    const source = own?.copySource === old?.copySource ? target?.copySource : own?.copySource;
    const copySource =
      source && tracked && (to.inFirstParent(source) || to.inSecondParent(source)) ? source : undefined;
    const fromMerge = target?.fromMerge ?? false;
    return tracked === inFirstParent && !fromMerge && !copySource
      ? []
      : { path, tracked, inFirstParent, fromMerge, copySource };
  });
}
