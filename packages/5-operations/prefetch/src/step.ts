import type { FileKey, Scope } from '@shoal/core';
import type { Manifest } from '@shoal/revlog';

/** What a step of a plan lets the user do without a fetch. */
export type Purpose =
  | 'edits'
  | 'bisect'
  | 'update'
  | 'drafts'
  | 'rebase'
  | 'incoming'
  | 'bgprefetchrevs'
  | 'bookmarks'
  | 'shares'
  | 'history';

export interface PrefetchStep {
  readonly purpose: Purpose;
  readonly keys: readonly FileKey[];
  /** What the purpose also reads, but is not to be fetched, such as files outside the sparse rules. */
  readonly leftOut?: readonly FileKey[];
  /** Whether there is more to this step, which can be planned only once `keys` are cached. */
  readonly isPartial?: boolean;
}

export function stepWithin(scope: Scope, purpose: Purpose, reads: readonly FileKey[]): PrefetchStep {
  const [keys, leftOut]: [FileKey[], FileKey[]] = [[], []];
  for (const key of reads) (scope.matches(key.path) ? keys : leftOut).push(key);
  return { purpose, keys, leftOut };
}

/** The file revisions that an update from one manifest to another writes. */
export function filesToGet(from: Manifest, to: Manifest, scope: Scope): FileKey[] {
  return [...from.diff(to, scope)].flatMap(({ after }) => after ?? []);
}
