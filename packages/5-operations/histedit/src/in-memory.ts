/** Runs steps without the working copy. */
import { graftInMemory } from '@shoal/checkout';
import { type Context, checkpoint, NULL_REV, type Rev } from '@shoal/core';
import { transact } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { addChangeset, unlinkingOnFailure } from '@shoal/rewrite';
import type { Step } from './plan/step.ts';
import { advance, fieldsOf, settle, withEditedMessage } from './record.ts';
import { type HisteditState, writeState } from './state.ts';

/** The state after the leading steps that make no changeset. */
export function skipUnchanged(repo: Repo, start: HisteditState): HisteditState {
  const { changelog } = repo.store;
  let state = start;
  for (const { verb, node } of start.steps) {
    if (verb === 'drop') state = advance(state, state.parent, [node, []]);
    else if (verb === 'base' || (verb === 'pick' && changelog.parentNodes(changelog.rev(node))[0] === state.parent))
      state = advance(state, node);
    else break;
  }
  return state;
}

/** Runs steps in one transaction, until one needs the working copy. If it fails, the state is as it was. */
export function runInMemory(repo: Repo, start: HisteditState, context: Context): Promise<HisteditState> {
  return transact(repo, 'histedit', context, (transaction) =>
    unlinkingOnFailure(repo, async () => {
      let state = start;
      for (let [step] = state.steps; step && step.verb !== 'edit'; [step] = state.steps) {
        await checkpoint(context.signal);
        const tip = await commitStep(repo, transaction, step, repo.store.changelog.rev(state.parent), context);
        if (tip === undefined) break;
        state = skipUnchanged(repo, await settle(repo, state, step, tip, context));
      }
      writeState(repo, state);
      return state;
    }),
  );
}

/** Gives `onto` if the step changes nothing there, and `undefined` on a conflict. */
async function commitStep(
  repo: Repo,
  transaction: Transaction,
  step: Step,
  onto: Rev,
  context: Context,
): Promise<Rev | undefined> {
  const { changelog } = repo.store;
  const rev = changelog.rev(step.node);
  const changes = await graftInMemory(repo, { rev, base: changelog.parents(rev)[0], onto }, context);
  if ('conflict' in changes) return undefined;
  const fields = fieldsOf(repo, step);
  const changesBranch = fields.extra.has('close') || fields.branch !== changelog.read(onto).branch;
  if (changes.files.length + changes.removed.length === 0 && !changesBranch && !repo.config.get('ui.allowemptycommit'))
    return onto;
  const draft = { ...fields, ...changes, parents: [onto, NULL_REV] as const };
  const edited = step.verb === 'mess' ? await withEditedMessage(repo, draft, 'histedit.mess', context) : draft;
  return addChangeset(repo, transaction, edited, context);
}
