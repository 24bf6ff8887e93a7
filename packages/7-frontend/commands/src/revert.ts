import { revert } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { defineCommand, hasPatterns, openRepo } from '@shoal/invocation';
import { strftime } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevision, selectRevisions } from '@shoal/select';
import { hasChanges, workingStatus } from '@shoal/status';
import { EDIT_FLAGS, withSelection } from './tracking/edit-files.ts';

export const command = defineCommand({
  usage: '[FLAG]... [-r REV] [FILE]...',
  description:
    "Makes files as they are in a revision, by default the working copy's parent, and undoes adds, removals, copies and renames. " +
    'A modified file is first saved with .orig after its name. The parent does not change: `update` does that.',
  example: 'shoal revert -r v6.1 Makefile',
  flags: {
    all: { short: 'a', help: 'revert every file' },
    date: { short: 'd', value: 'DATE', help: 'take the last revision of this date' },
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    'no-backup': { short: 'C', help: 'save no .orig files' },
    ...EDIT_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context } = invocation;
    args.refuseTogether('date', 'rev');
    const repo = openRepo(invocation);
    await withSelection(invocation, repo, args, async (selection) => {
      const target = await chooseTarget(repo, args.value('date'), args.value('rev'), context);
      if (!args.has('all') && !hasPatterns(args)) {
        throw new ShoalError('input', 'no files or directories specified', {
          hint: await advice(repo, target, context),
        });
      }
      await revert(repo, { ...selection, target, backups: !args.has('no-backup') }, context);
    });
    return 0;
  },
});

async function chooseTarget(
  repo: Repo,
  date: string | undefined,
  revset: string | undefined,
  context: Context,
): Promise<Rev> {
  if (date) return lastOfDate(repo, date, context);
  if (revset) return selectRevision(repo, revset, context);
  const [p1, p2] = repo.workingParents();
  if (p2 === NULL_REV) return p1;
  throw new ShoalError('input', 'uncommitted merge with no revision specified', {
    hint: "use 'shoal update' or see 'shoal help revert'",
  });
}

async function lastOfDate(repo: Repo, date: string, context: Context): Promise<Rev> {
  const [rev] = await selectRevisions(repo, [`max(date(${JSON.stringify(date)}))`], context);
  if (rev === undefined) throw new ShoalError('input', 'revision matching date not found');
  context.emit({ kind: 'status', text: `found revision ${rev} from ${strftime(repo.store.changelog.read(rev).date)}` });
  return rev;
}

async function advice(repo: Repo, target: Rev, context: Context): Promise<string> {
  const [p1, p2] = repo.workingParents();
  if (p2 !== NULL_REV)
    return "uncommitted merge, use --all to discard all changes, or 'shoal update -C .' to abort the merge";
  const isDirty = hasChanges(await workingStatus(repo, {}, context));
  const all = isDirty ? 'uncommitted changes, use --all to discard all changes' : 'use --all to revert all files';
  return target === p1 ? all : `${all}, or 'shoal update ${target}' to update`;
}
