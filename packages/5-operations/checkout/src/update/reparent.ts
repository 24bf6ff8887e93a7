import { type Context, EVERY_FILE, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { pathCopies } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { copiesOf, type Dirstate, isTracked, setCopySource, setTracking } from '@shoal/worktree';

/** Gives `dirstate` another first parent. The files stay as they are, so what the two differ in becomes uncommitted changes. */
export async function reparent(repo: Repo, dirstate: Dirstate, parent: Rev, context: Context): Promise<void> {
  const { changelog } = repo.store;
  const { entries } = dirstate;
  const [old, manifest] = [changelog.rev(dirstate.p1), repo.manifest(parent)];
  const earlier = await pathCopies(repo, parent, old, EVERY_FILE, context);
  const later = [...copiesOf(entries)].map(([path, source]) => [path, earlier.get(source) ?? source] as const);
  for (const { path, before } of manifest.diff(repo.manifest(old)))
    setTracking(entries, path, {
      tracked: isTracked(entries.get(path)),
      inFirstParent: before !== undefined,
      fromMerge: false,
    });
  for (const [path, source] of [...earlier, ...later])
    setCopySource(entries, path, manifest.get(source) ? source : undefined);
  dirstate.p1 = changelog.node(parent);
}

/** A change to a file that is not checked out cannot become an uncommitted one. */
export function refuseOutsideCheckout(repo: Repo, paths: readonly RepoPath[], verb: string): void {
  if (!repo.isSparse) return;
  const [{ entries }, manifest] = [repo.dirstate.read(), repo.manifest(repo.workingParents()[0])];
  const outside = paths.find((path) => manifest.get(path) && !entries.has(path));
  if (outside === undefined) return;
  throw new ShoalError('state', `cannot ${verb} ${pathToText(outside)}, which is outside the sparse checkout`, {
    hint: "include it first with 'shoal sparse --include'",
  });
}
