import type { RepoPath } from '@shoal/core';
import { pathsTouchedBy, type UpdatePlan } from './actions.ts';
import type { LocalFileStates } from './local-file.ts';
import { addsParent, type UpdateRequest } from './request.ts';

/**
 * Drops the actions that would needlessly check out files outside the sparse checkout. Returns the files that must be
 * included temporarily.
 */
export function filterSparseActions(
  { actions }: UpdatePlan,
  request: UpdateRequest,
  local: LocalFileStates,
): RepoPath[] {
  const { sparse } = request;
  if (!sparse) return [];
  const isOutside = (path: RepoPath) => !sparse.scope.matches(path);
  if (addsParent(request)) return [...new Set([...actions].flatMap(pathsTouchedBy))].filter(isOutside);
  const temporary: RepoPath[] = [];
  for (const path of [...actions.keys(), ...sparse.excluded.filter((path) => !actions.has(path))].filter(isOutside)) {
    const { entry, state, stats } = local.get(path);
    const kind = actions.get(path)?.kind;
    if (kind === 'forget' || kind === 'remove') continue;
    const isChanged = request.kind === 'update' && (state === 'changed' || state === 'removed');
    if (kind === 'merge' || kind === 'move' || isChanged) temporary.push(path);
    else if (entry || state === 'leftover')
      actions.set(path, { kind: stats && state !== 'removed' ? 'remove' : 'forget' });
    else actions.delete(path);
  }
  return temporary;
}
