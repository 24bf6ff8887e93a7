/** Why a plan does what it does, in the lines that hg prints with `--debug`. */
import { pathToText, type RepoPath } from '@shoal/core';
import type { FileAction, MergeAction } from './actions.ts';
import { addsParent, type UpdateRequest } from './request.ts';

export function explainRequest(
  request: UpdateRequest,
  { base, local, other }: Readonly<Record<'base' | 'local' | 'other', string>>,
): string[] {
  const word = (truth: boolean | undefined) => (truth ? 'True' : 'False');
  // To overwrite is to take the working copy itself for the ancestor.
  const overwrites = request.kind === 'overwrite';
  const isForced = overwrites || request.kind === 'graft' || request.isForced;
  return [
    ` branchmerge: ${word(addsParent(request))}, force: ${word(isForced)}, partial: False`,
    ` ancestor: ${base}${overwrites ? '+' : ''}, local: ${local}+, remote: ${other}`,
  ];
}

/** `isLocal` tells whether the local side has the file. */
export function explainAction(
  path: RepoPath,
  action: Extract<FileAction, { kind: 'get' | 'remove' | 'merge' }>,
  isLocal: boolean,
): string {
  const reason =
    action.kind === 'merge'
      ? reasonToMerge(path, action)
      : action.kind === 'remove'
        ? 'other deleted -> r'
        : `remote ${isLocal ? 'is newer' : 'created'} -> g`;
  return ` ${pathToText(path)}: ${reason}`;
}

function reasonToMerge(path: RepoPath, { local, other, base, moves }: MergeAction): string {
  if (!other) return 'prompt changed/deleted -> cd';
  if (!local) return 'prompt deleted/changed -> dc';
  if (local !== path) return `remote ${moves ? 'moved' : 'copied'} from ${pathToText(local)} -> m`;
  if (other.path !== path) return `local copied/moved from ${pathToText(other.path)} -> m`;
  if (!base) return 'both created -> m';
  return base.path === path ? 'versions differ -> m' : `both renamed from ${pathToText(base.path)} -> m`;
}
