/** `rebase --collapse` merges each changeset, in memory or else into the working copy, and commits once at the end. */

import { join } from 'node:path';
import { type Context, decodeText, NULL_REV, type Rev, readIfExists, ShoalError, type ShoalEvent } from '@shoal/core';
import { transact } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { isAncestor } from '@shoal/revlog';
import { addChangeset, LAST_MESSAGE, type NewChangeset, saveMessage, unlinkFrom } from '@shoal/rewrite';
import { changesBetween } from '../changes.ts';
import { editDescription } from '../describe.ts';
import { commitRebased, rebasedFields } from './commit.ts';
import { type MergeChoices, rebasesInMemory } from './in-memory.ts';
import type { RebaseSet } from './plan.ts';
import { replayInMemory, stepsOf } from './replay.ts';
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
  const last = { rev: revs.at(-1) ?? NULL_REV, p2: state.collapse?.outside ?? NULL_REV, state, wasStopped: true };
  const [parent] = repo.workingParents();
  // A rebase that was killed just after its commit is there already.
  const made =
    parent === state.destination
      ? await commitRebased(repo, { ...last, ...collapseMessage(repo, revs, edit) }, context)
      : parent;
  for (const rev of revs) state.results.set(rev, made ?? state.destination);
  writeRebaseState(repo, state);
}

function collapseMessage(repo: Repo, revs: readonly Rev[], edit: boolean): { message: string; edit: boolean } {
  const saved = decodeText(readIfExists(join(repo.layout.hg, LAST_MESSAGE)) ?? Buffer.alloc(0)).trim();
  const listed = ['Collapsed revision', ...revs.map((rev) => `* ${repo.store.changelog.read(rev).description}`)];
  return { message: saved || listed.join('\n'), edit: edit || !saved };
}

/** Collapses a line of changesets without the working copy. Returns false, having done and said nothing, if that cannot be. */
export async function collapseInMemory(
  repo: Repo,
  state: RebaseState,
  { tool, edit = false }: MergeChoices,
  context: Context,
): Promise<boolean> {
  const { changelog } = repo.store;
  const revs = [...state.results.keys()].sort((a, b) => a - b);
  const isLine = revs.every((rev, index) => {
    const [p1, p2] = changelog.parents(rev);
    return p2 === NULL_REV && (index === 0 || p1 === revs[index - 1]);
  });
  const last = revs.at(-1) ?? NULL_REV;
  const changes = isLine && rebasesInMemory(repo) ? await combinedChanges(repo, state, last, tool, context) : undefined;
  if (!changes) return false;
  const { branch } = changelog.read(state.keepBranches ? last : state.destination);
  const [fields, asked] = [rebasedFields(repo, last, new Map()), collapseMessage(repo, revs, edit)];
  const extra = new Map([...fields.extra, ['branch', branch]]);
  const draft = {
    ...fields,
    ...changes,
    parents: [state.destination, NULL_REV] as const,
    extra,
    description: asked.message,
  };
  const isEmpty =
    changes.files.length + changes.removed.length === 0 && branch === changelog.read(state.destination).branch;
  if (asked.edit && !isEmpty) draft.description = await editDescription(repo, draft, 'rebase.collapse', context);
  const made = isEmpty
    ? state.destination
    : await transact(repo, 'rebase', context, (transaction) => addChangeset(repo, transaction, draft, context));
  for (const rev of revs) state.results.set(rev, made);
  writeRebaseState(repo, state);
  return true;
}

/** It rebases the changesets one by one, in a transaction that is never committed. */
async function combinedChanges(
  repo: Repo,
  state: RebaseState,
  last: Rev,
  tool: string | undefined,
  context: Context,
): Promise<Pick<NewChangeset, 'files' | 'removed'> | undefined> {
  const trial = { ...state, results: new Map(state.results) };
  const events: ShoalEvent[] = [];
  const held: Context = { ...context, emit: (event) => ('text' in event ? events.push(event) : context.emit(event)) };
  using transaction = repo.store.transaction();
  const first = repo.store.changelog.length;
  try {
    const stopped = await replayInMemory(repo, transaction, stepsOf(repo, trial, held), trial, { tool }, held);
    const tip = trial.results.get(last);
    if (stopped || tip === undefined) return undefined;
    for (const event of events) context.emit(event);
    return await changesBetween(repo, state.destination, tip, context);
  } finally {
    await unlinkFrom(repo, first);
  }
}
