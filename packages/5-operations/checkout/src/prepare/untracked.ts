import { type Context, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { peekFiles } from '@shoal/files';
import { IgnoreMatcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { ignorePatterns } from '@shoal/status';
import { pathsTouchedBy, type UpdatePlan } from '../plan/actions.ts';
import type { UpdateRequest } from '../plan/request.ts';
import type { LocalFiles } from './local-files.ts';

/** Finds the untracked files that the plan would write over, and then refuses, merges or backs them up. */
export async function checkUntracked(
  repo: Repo,
  local: LocalFiles,
  { actions }: UpdatePlan,
  request: UpdateRequest,
  context: Context,
): Promise<void> {
  const differing = await overwrittenFiles(repo, local, actions, context);
  const ignore = differing.length > 0 ? new IgnoreMatcher(ignorePatterns(repo, context)) : undefined;
  const [refused, replaced]: [RepoPath[], RepoPath[]] = [[], []];
  for (const path of differing) {
    const action = actions.get(path);
    const policy = repo.config.get(ignore?.covers(path) ? 'merge.checkignored' : 'merge.checkunknown');
    if (action?.kind !== 'get') refused.push(path);
    else if (policy !== 'abort') {
      actions.set(path, { ...action, backsUp: true });
      if (policy === 'warn') replaced.push(path);
    } else if (
      (request.kind === 'graft' || request.isForced) &&
      action.source.path === path &&
      !local.get(path).isOutside
    ) {
      const [baseRev] = request.bases;
      actions.set(path, { kind: 'merge', local: path, other: action.source, base: undefined, baseRev, moves: false });
    } else refused.push(path);
  }
  refuseToOverwrite(refused, context);
  for (const path of replaced) warn(path, 'replacing untracked file', context);
}

export function refuseToOverwrite(untracked: readonly RepoPath[], context: Context): void {
  if (untracked.length === 0) return;
  for (const path of untracked) warn(path, 'untracked file differs', context);
  throw new ShoalError('state', 'untracked files in working directory differ from files in requested revision');
}

function warn(path: RepoPath, text: string, context: Context): void {
  context.emit({ kind: 'warning', text: `${pathToText(path)}: ${text}` });
}

/**
 * The untracked files whose contents would be lost. A file is safe to replace if it equals the incoming revision or,
 * for a forgotten file, the committed one.
 */
async function overwrittenFiles(
  repo: Repo,
  local: LocalFiles,
  actions: UpdatePlan['actions'],
  context: Context,
): Promise<RepoPath[]> {
  const atRisk = new Set<RepoPath>();
  const safeRevisions = [...actions].flatMap(([path, action]) =>
    pathsTouchedBy([path, action]).flatMap((place) => {
      const { state, stats, committed, isOutside } = local.get(place);
      const isWritten = place === path && action.kind !== 'remove' && action.kind !== 'set-mode';
      if (!stats || (state !== 'untracked' && state !== 'removed') || !(isWritten || isOutside)) return [];
      // The action for the tracked spelling decides about this file. If the file stays, the check for case collisions
      // refuses.
      if (local.isAlias(place)) return [];
      atRisk.add(place);
      const incoming = action.kind === 'get' ? action.source : action.kind === 'merge' ? action.other : undefined;
      return [incoming, committed].flatMap((entry) => (entry ? { ...entry, place } : []));
    }),
  );
  for await (const [{ place }, contents] of peekFiles(repo, safeRevisions, context)) {
    if (await local.hasContents(place, contents, context)) atRisk.delete(place);
  }
  return [...atRisk].sort();
}
