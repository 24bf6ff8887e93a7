/** The changesets that steps make, and what each step adds to the state. It is the same in memory and in the working copy. */
import { type Context, type Node, NULL_REV, type RepoPath, type Rev, shortNode } from '@shoal/core';
import { commitDate, Phases, PUBLIC, transact } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors, type ChangesetDate, isAncestor } from '@shoal/revlog';
import { addChangeset, editMessage, type NewChangeset, saveMessage } from '@shoal/rewrite';
import { changesBetween } from '@shoal/stack';
import { joinsPrevious, planError, type Step } from './plan/step.ts';
import { type HisteditState, isSilentFold, type Replacement, writeState } from './state.ts';

export const SOURCE_EXTRA = 'histedit_source';

type Fields = Pick<NewChangeset, 'user' | 'date' | 'description' | 'extra' | 'phase'>;

/** The fields of the changeset that `step` commits. For a fold that is a temporary one, which is then joined to its parent. */
export function fieldsOf(repo: Repo, { verb, node }: Step): Fields & { readonly branch: string } {
  const rev = repo.store.changelog.rev(node);
  const { user, date, description, extra, branch } = repo.store.changelog.read(rev);
  return {
    user,
    branch,
    date: joinsPrevious(verb) ? date : refreshed(repo, date),
    description: joinsPrevious(verb) ? `fold-temp-revision ${shortNode(node)}` : description,
    extra: new Map([...extra, ['branch', branch], [SOURCE_EXTRA, node]]),
    phase: new Phases(repo).of(rev),
  };
}

function refreshed({ config }: Repo, date: ChangesetDate): ChangesetDate {
  return config.get('rewrite.update-timestamp') ? commitDate(config, 'now') : date;
}

/** Opens the editor on the message of a changeset that is made in memory. */
export async function withEditedMessage(
  repo: Repo,
  draft: NewChangeset,
  purpose: string,
  context: Context,
): Promise<NewChangeset> {
  const before = repo.manifest(draft.parents[0]);
  const paths = draft.files.map(({ path }) => path).sort();
  const isNew = (path: RepoPath) => !before.get(path);
  const files = {
    added: paths.filter(isNew),
    modified: paths.filter((path) => !isNew(path)),
    removed: draft.removed.toSorted(),
  };
  const form = { ...files, text: draft.description, user: draft.user, isMerge: false, purpose };
  const description = await editMessage(repo, form, context);
  saveMessage(repo, description);
  return { ...draft, description };
}

/** The state after its first step. */
export function advance(state: HisteditState, parent: Node, ...replacements: Replacement[]): HisteditState {
  return {
    ...state,
    parent,
    steps: state.steps.slice(1),
    replacements: [...state.replacements, ...replacements],
    isApplied: false,
  };
}

/** Ends the first step, whose changes are committed up to `tip`, and writes the new state. */
export async function settle(
  repo: Repo,
  state: HisteditState,
  step: Step,
  tip: Rev,
  context: Context,
): Promise<HisteditState> {
  const { changelog } = repo.store;
  const [{ verb, node }, { parent }, result] = [step, state, changelog.node(tip)];
  const ending = (warning: string | undefined, ...replacements: Replacement[]) => {
    if (warning) context.emit({ kind: 'warning', text: `${shortNode(node)}: ${warning}` });
    const next = advance(state, result, ...replacements);
    writeState(repo, next);
    return next;
  };
  if (verb === 'base' || (result === node && !joinsPrevious(verb))) return ending(undefined);
  if (result === parent)
    return joinsPrevious(verb)
      ? ending('empty changeset', [node, [parent]])
      : ending('skipping changeset (no changes)', [node, []]);
  if (!joinsPrevious(verb)) return ending(undefined, [node, [result]]);
  if (!isAncestor(changelog, changelog.rev(parent), tip))
    return ending(`cannot fold - working copy is not a descendant of previous commit ${shortNode(parent)}`, [
      node,
      [result],
    ]);
  return join(repo, state, step, tip, context);
}

/** Makes one changeset of the state's parent and all up to `tip`. There are several if the user committed during a stop. */
async function join(
  repo: Repo,
  state: HisteditState,
  { verb, node }: Step,
  tip: Rev,
  context: Context,
): Promise<HisteditState> {
  const { changelog } = repo.store;
  const phases = new Phases(repo);
  const [first, folded] = [changelog.rev(state.parent), changelog.rev(node)];
  const parts = [first, ...[...ancestors(changelog, [tip], [first])].reverse()];
  const published = parts.find((rev) => phases.of(rev) === PUBLIC);
  if (published !== undefined)
    throw planError(`cannot fold into public change ${shortNode(changelog.node(published))}`);
  const [head, tail] = [changelog.read(first), changelog.read(folded)];
  const isLater = (tail.date.seconds - head.date.seconds || tail.date.offset - head.date.offset) > 0;
  const messages = [...parts.slice(0, -1), folded].map((rev) => changelog.read(rev).description);
  const [base] = changelog.parents(first);
  let draft: NewChangeset = {
    ...(await changesBetween(repo, base, tip, context)),
    parents: [base, NULL_REV],
    user: head.user,
    date: refreshed(repo, verb === 'fold' && isLater ? tail.date : head.date),
    description: verb === 'fold' ? `${messages.join('\n***\n')}\n` : head.description,
    extra: new Map([...head.extra, ['branch', head.branch], [SOURCE_EXTRA, `${state.parent},${node}`]]),
    phase: Math.max(phases.of(first), phases.of(folded)),
  };
  if (changelog.parents(first)[1] !== NULL_REV) throw planError(`cannot fold into merge ${shortNode(state.parent)}`);
  if (verb === 'fold' && !isSilentFold(state.steps))
    draft = await withEditedMessage(repo, draft, 'histedit.fold', context);
  return transact(repo, 'histedit', context, async (transaction) => {
    const joined = changelog.node(await addChangeset(repo, transaction, draft, context));
    const replaced = parts.map((rev): Replacement => [changelog.node(rev), [joined]]);
    const next = advance(state, joined, [node, [changelog.node(tip)]], ...replaced);
    writeState(repo, next);
    return next;
  });
}
