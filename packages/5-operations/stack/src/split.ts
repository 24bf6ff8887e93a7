import { refuseChanges } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import { commitDate, defaultUser, Phases, TOPIC_EXTRAS } from '@shoal/history';
import { chooseChanges } from '@shoal/hunks';
import { summarizeChangesets } from '@shoal/inspect';
import { matchAll } from '@shoal/match';
import { type Repo, runOperation } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { addChangeset, refuseToReplace, runRewrite } from '@shoal/rewrite';
import { selectRevisions } from '@shoal/select';
import { changesetsAbove, restackInMemory } from './descendants.ts';
import { editDescription } from './describe.ts';
import type { FieldOptions } from './fields.ts';

export interface SplitOptions extends Pick<FieldOptions, 'user' | 'date'> {
  readonly revs: readonly string[];
  /** Whether the changesets above follow. */
  readonly rebases: boolean;
}

/** Asks for hunks and a message until nothing of a changeset is left. Returns false if no changeset was selected. */
export function split(repo: Repo, options: SplitOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'both', whenUnfinished: 'refuse' }, context, async () => {
    const { changelog } = repo.store;
    const [rev = NULL_REV, another] = await selectRevisions(
      repo,
      options.revs.length > 0 ? options.revs : ['.'],
      context,
    );
    if (another !== undefined) throw new ShoalError('input', 'cannot split multiple revisions');
    if (rev === NULL_REV) {
      context.emit({ kind: 'status', text: 'nothing to split' });
      return false;
    }
    if (repo.workingParents()[1] !== NULL_REV) throw new ShoalError('state', 'cannot split changesets while merging');
    const above = options.rebases ? changesetsAbove(repo, [rev]) : [];
    refuseToReplace(repo, [rev, ...above], 'split');
    if (changelog.parents(rev)[1] !== NULL_REV) throw new ShoalError('input', 'cannot split a merge changeset');
    await refuseChanges(repo, undefined, context);
    if (changelog.read(rev).files.length === 0) throw new ShoalError('input', 'cannot split an empty revision');

    await runRewrite(repo, 'split', context, async (transaction) => {
      const pieces = await commitPieces(repo, transaction, rev, options, context);
      const destination = pieces.at(-1) ?? rev;
      if (destination === rev) return undefined;
      const restacked = await restackInMemory(
        repo,
        transaction,
        { revs: above, destination, hint: 'nothing was changed' },
        context,
      );
      return {
        replacements: new Map([[changelog.node(rev), pieces.map((piece) => changelog.node(piece))], ...restacked]),
      };
    });
    return true;
  });
}

async function commitPieces(
  repo: Repo,
  transaction: Transaction,
  rev: Rev,
  options: SplitOptions,
  context: Context,
): Promise<Rev[]> {
  const { changelog } = repo.store;
  const old = changelog.read(rev);
  const fields = {
    user: options.user ?? defaultUser(repo.config, context),
    extra: new Map([['branch', old.branch], ...[...old.extra].filter(([key]) => TOPIC_EXTRAS.includes(key))]),
    phase: new Phases(repo).of(rev),
  };
  const pieces: Rev[] = [];
  for (let isDone = false; !isDone; ) {
    const parent = pieces.at(-1) ?? changelog.parents(rev)[0];
    const chosen = await chooseChanges(repo, { from: parent, to: rev, matcher: matchAll() }, context);
    isDone = chosen.isEverything;
    if (chosen.files.length + chosen.removed.length === 0) {
      context.emit({ kind: 'status', text: 'no changes to record' });
      continue;
    }
    const text = (await headingFor(repo, rev, pieces, context)) + old.description;
    const unedited = {
      ...fields,
      ...chosen,
      parents: [parent, NULL_REV] as const,
      date: commitDate(repo.config, options.date),
      description: text,
    };
    const draft = { ...unedited, description: await editDescription(repo, unedited, 'commit.normal.normal', context) };
    pieces.push(await addChangeset(repo, transaction, draft, context));
  }
  return pieces;
}

async function headingFor(repo: Repo, rev: Rev, pieces: readonly Rev[], context: Context): Promise<string> {
  const start = `HG: Splitting ${shortNode(repo.store.changelog.node(rev))}.`;
  if (pieces.length === 0) return `${start} Write commit message for the first split changeset.\n`;
  const made = [...(await summarizeChangesets(repo, pieces, 'split', context)).values()].map(
    (title) => `HG: - ${title}\n`,
  );
  return `${start} So far it has been split into:\n${made.join('')}HG: Write commit message for the next split changeset.\n`;
}
