/** `rebase --collapse` merges each changeset into the working copy, and commits once at the end. */

import { join } from 'node:path';
import { type Context, decodeText, NULL_REV, type Rev, readIfExists, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { isAncestor } from '@shoal/revlog';
import { LAST_MESSAGE, saveMessage } from '@shoal/rewrite';
import { commitRebased } from './commit.ts';
import type { RebaseSet } from './plan.ts';
import { type RebaseState, writeRebaseState } from './state.ts';

/** The one parent from outside the rebase that the collapsed changeset keeps, if there is one. */
export function outsideParent(repo: Repo, { revs, destination }: RebaseSet, keepBranches: boolean): Rev {
  const { changelog } = repo.store;
  if (keepBranches && new Set(revs.map((rev) => changelog.read(rev).branch)).size > 1)
    throw new ShoalError('input', 'cannot collapse multiple named branches');
  const parents = revs
    .toSorted((a, b) => a - b)
    .slice(1)
    .flatMap((rev) => changelog.parents(rev));
  const outside = [...new Set(parents)].filter(
    (rev) => rev !== NULL_REV && !revs.includes(rev) && !isAncestor(changelog, rev, destination),
  );
  if (outside.length <= 1) return outside[0] ?? NULL_REV;
  throw new ShoalError(
    'state',
    `unable to collapse on top of ${destination}, there is more than one external parent: ${outside.sort((a, b) => a - b).join(', ')}`,
  );
}

/** hg too reads it from there when it continues. */
export function saveCollapseMessage(repo: Repo, message: string | undefined): void {
  saveMessage(repo, `${message ?? ''}\n`);
}

export async function commitCollapsed(repo: Repo, state: RebaseState, edit: boolean, context: Context): Promise<void> {
  const revs = [...state.results.keys()].sort((a, b) => a - b);
  const saved = decodeText(readIfExists(join(repo.layout.hg, LAST_MESSAGE)) ?? Buffer.alloc(0)).trim();
  const listed = ['Collapsed revision', ...revs.map((rev) => `* ${repo.store.changelog.read(rev).description}`)];
  const last = { rev: revs.at(-1) ?? NULL_REV, p2: state.collapse?.outside ?? NULL_REV, state, wasStopped: true };
  const [parent] = repo.workingParents();
  // A rebase that was killed just after its commit is there already.
  const made =
    parent === state.destination
      ? await commitRebased(repo, { ...last, message: saved || listed.join('\n'), edit: edit || !saved }, context)
      : parent;
  for (const rev of revs) state.results.set(rev, made ?? state.destination);
  writeRebaseState(repo, state);
}
