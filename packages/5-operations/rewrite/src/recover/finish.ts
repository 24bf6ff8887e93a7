/**
 * Finishes the operation that an intent describes. Anything may have happened since the intent was written, so each
 * step first checks that it still applies.
 */

import { refreshSparse, setParents } from '@shoal/checkout';
import { type Context, type Node, NULL_NODE, type RepoPath } from '@shoal/core';
import { DRAFT, Phases } from '@shoal/history';
import { endUpdate, type Intent, type Repo } from '@shoal/repo';
import { descendants } from '@shoal/revlog';
import { sparseScope } from '@shoal/status';
import { normalEntry } from '@shoal/worktree';
import { findPartlyWritten } from '../partly-written.ts';
import { replaceChangesets, writesMarkers } from '../replace/replace.ts';
import { finishRewrite } from '../replace/rewrite.ts';
import { leaveUnshelve, restoreBranch } from '../shelve/finish.ts';
import { hasShelf, moveShelfToBackup } from '../shelve/shelves.ts';
import { readUnshelveState } from '../shelve/state.ts';
import { reapplyShelf } from '../shelve/unshelve.ts';

type IntentOf<Kind> = Intent & { readonly kind: Kind };

export async function finishIntent(
  repo: Repo,
  intent: Exclude<Intent, { kind: 'undo' | 'narrowspec change' }>,
  context: Context,
): Promise<void> {
  if ('node' in intent) await finishCommit(repo, intent, context);
  else if (intent.kind === 'rewrite') await finishRewrite(repo, intent, context);
  else if (intent.kind === 'merge') finishMerge(repo, intent.other);
  else if ('paths' in intent) await finishSparse(repo, intent.paths, context);
  else if (intent.kind === 'end of unshelve') await finishUnshelve(repo, intent, context);
  // A shelve is undone and an unshelve is completed. Either way the changes end up in the working copy.
  else if (!hasShelf(repo, intent.name) || ((await reapplyShelf(repo, intent.name, context)) && !intent.keep))
    moveShelfToBackup(repo, intent.name);
}

async function finishCommit(
  repo: Repo,
  { kind, parents, node, restacked = [] }: IntentOf<'commit' | 'amend'>,
  context: Context,
): Promise<void> {
  const { changelog } = repo.store;
  const [rev, old] = [changelog.find(node), changelog.find(parents[0] ?? NULL_NODE)];
  if (rev === undefined || old === undefined) return;
  const dirstate = repo.dirstate.read();
  if (dirstate.p1 === parents[0] && dirstate.p2 === parents[1]) {
    const manifest = repo.manifest(rev);
    const changed = [...repo.manifest(old).diff(manifest)].map(({ path }) => path);
    const merged = dirstate.p2 === NULL_NODE ? [] : dirstate.entries.nonNormal().map(([path]) => path);
    for (const path of [...changed, ...merged].filter((path) => dirstate.entries.has(path))) {
      if (manifest.get(path)) dirstate.entries.set(path, normalEntry());
      else dirstate.entries.delete(path);
    }
    setParents(dirstate, node, NULL_NODE, manifest);
    repo.dirstate.write(dirstate);
  }
  if (dirstate.p1 !== node) return;
  if (dirstate.p2 === NULL_NODE) repo.mergeState.clear();
  // Markers are written in the amend's own transaction.
  const canStrip =
    !writesMarkers(repo) &&
    [...descendants(changelog, [old])].length <= 1 + restacked.length &&
    new Phases(repo).of(old) >= DRAFT;
  if (kind === 'amend' && canStrip)
    await replaceChangesets(
      repo,
      new Map([[changelog.node(old), [node]], ...restacked]),
      { operation: 'amend', backup: true },
      context,
    );
}

function finishMerge(repo: Repo, other: Node): void {
  if (repo.dirstate.parents()[1] === other) endUpdate(repo.layout);
}

async function finishUnshelve(
  repo: Repo,
  { name, keep }: IntentOf<'end of unshelve'>,
  context: Context,
): Promise<void> {
  const [state, dirstate] = [readUnshelveState(repo), repo.dirstate.read()];
  // While the working copy is still in the merge, the user goes on with `unshelve --continue` or `--abort`.
  if (state && (dirstate.p1 !== state.original || dirstate.p2 !== NULL_NODE)) return;
  if (state) {
    restoreBranch(repo, state.branch, context);
    await leaveUnshelve(repo, state, dirstate, context);
  }
  if (!keep) moveShelfToBackup(repo, name);
}

async function finishSparse(repo: Repo, paths: readonly RepoPath[], context: Context): Promise<void> {
  await removePartlyWritten(repo, paths, context);
  await refreshSparse(repo, await sparseScope(repo, context), { pending: 'keep' }, context);
}

/** Removes those of `paths` that a checkout had begun to write, and that the dirstate does not have yet. */
export async function removePartlyWritten(repo: Repo, paths: readonly RepoPath[], context: Context): Promise<void> {
  const [{ entries }, manifest] = [repo.dirstate.read(), repo.manifest(repo.workingParents()[0])];
  const disk = repo.workingCopy.view();
  const untracked = paths.flatMap((path) => (entries.has(path) ? [] : (manifest.get(path) ?? [])));
  repo.workingCopy.removeIfFiles([
    ...(await findPartlyWritten(repo, untracked, context)),
    ...untracked.map(({ path }) => path).filter((path) => !disk.lstat(path)),
  ]);
}
