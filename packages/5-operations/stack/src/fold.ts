import { refuseChanges } from '@shoal/checkout';
import { type Context, type Node, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { Phases } from '@shoal/history';
import { type Repo, runOperation } from '@shoal/repo';
import { addChangeset, editMessage, refuseToReplace, runRewrite } from '@shoal/rewrite';
import { selectRevisions } from '@shoal/select';
import { changesBetween } from './changes.ts';
import { changesetsAbove, restackInMemory } from './descendants.ts';
import { type FieldOptions, fieldsAfter } from './fields.ts';

export interface FoldOptions extends FieldOptions {
  readonly revs: readonly string[];
  /** Whether `revs` are all that is folded. Otherwise all between them and the working copy's parent is. */
  readonly isExact: boolean;
}

/** Makes one changeset of a line of them, and rebases what is above. Returns false if there was only one. */
export function fold(repo: Repo, options: FoldOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { changelog } = repo.store;
    const revs = await selectLine(repo, options, context);
    const [root = NULL_REV, head = NULL_REV] = [revs[0], revs.at(-1)];
    if (root === head) {
      context.emit({ kind: 'warning', text: 'single revision specified, nothing to fold' });
      return false;
    }
    const above = changesetsAbove(repo, [head]);
    refuseToReplace(repo, [...revs, ...above], 'fold');
    const [parent, second] = repo.workingParents();
    if (second !== NULL_REV) throw new ShoalError('state', 'cannot fold changesets while merging');
    // From the head, or above it, the working copy's files stay as they are.
    if (parent !== head && revs.includes(parent)) await refuseChanges(repo, undefined, context);

    const [base] = changelog.parents(root);
    const changes = await changesBetween(repo, base, head, context);
    const fields = fieldsAfter(repo, changelog.read(root), options);
    const description = options.message ?? (await askMessage(repo, revs, fields.user, context));
    const extra = new Map([...fields.extra, ['branch', changelog.read(head).branch]]);
    const draft = {
      ...fields,
      ...changes,
      parents: [base, NULL_REV] as const,
      description,
      extra,
      phase: new Phases(repo).of(head),
    };
    await runRewrite(repo, 'fold', context, async (transaction) => {
      const folded = await addChangeset(repo, transaction, draft, context);
      const restacked = await restackInMemory(
        repo,
        transaction,
        { revs: above, destination: folded, hint: 'nothing was changed' },
        context,
      );
      const own = revs
        .filter((rev) => rev !== folded)
        .map((rev): [Node, Node[]] => [changelog.node(rev), [changelog.node(folded)]]);
      return { replacements: new Map([...own, ...restacked]), note: options.note };
    });
    context.emit({ kind: 'status', text: `${revs.length} changesets folded` });
    return true;
  });
}

async function selectLine(repo: Repo, { revs: revsets, isExact }: FoldOptions, context: Context): Promise<Rev[]> {
  const named = await selectRevisions(repo, revsets, context);
  if (named.length === 0)
    throw new ShoalError('input', 'specified revisions evaluate to an empty set', {
      hint: 'use different revision arguments',
    });
  const list = named.map((rev) => `rev(${rev})`).join('+');
  const revs = (isExact ? named : await selectRevisions(repo, [`((${list})::.) + (.::(${list}))`], context)).toSorted(
    (a, b) => a - b,
  );
  if (named.some((rev) => !revs.includes(rev)))
    throw new ShoalError('input', 'cannot fold non-linear revisions', {
      hint: 'given revisions are unrelated to parent of working directory',
    });
  for (const [index, rev] of revs.entries()) {
    const [p1, p2] = repo.store.changelog.parents(rev);
    if (p2 !== NULL_REV) throw new ShoalError('input', 'cannot fold a merge changeset');
    if (index > 0 && p1 !== revs[index - 1]) throw new ShoalError('input', 'cannot fold non-linear revisions');
  }
  return revs;
}

function askMessage(repo: Repo, revs: readonly Rev[], user: string, context: Context): Promise<string> {
  const parts = revs.map(
    (rev) => `HG: Commit message of changeset ${rev}.\n\n${repo.store.changelog.read(rev).description}\n`,
  );
  const text = [`HG: This is a fold of ${revs.length} changesets.`, ...parts].join('\n');
  return editMessage(
    repo,
    { text, user, isMerge: false, added: [], modified: [], removed: [], purpose: 'fold' },
    context,
  );
}
