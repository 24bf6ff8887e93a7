import { type Args, DIFF_FLAGS, diffOptionsOf, PATTERN_FLAGS, SUBREPOS_FLAG } from '@shoal/arguments';
import { pathToText, type RepoPath } from '@shoal/core';
import { printDiff, printDiffstat } from '@shoal/format';
import { type DiffEndpoint, diff } from '@shoal/inspect';
import {
  defineCommand,
  folderNamed,
  type Invocation,
  matcherOf,
  openRepo,
  pathPrinter,
  selectComparedRevisions,
} from '@shoal/invocation';
import type { Matcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';
import { selectRevisionOrWorking } from '@shoal/select';

export const command = defineCommand({
  usage: '[FLAG]... ([-c REV] | [--from REV] [--to REV]) [FILE]...',
  description:
    "Shows how files differ between two revisions, by default from the working copy's parent to the working copy. " +
    'One -r names the revision to start from, and two, or a range, name both ends.',
  example: 'shoal diff --git -c tip src',
  flags: {
    rev: { short: 'r', value: 'REV', repeats: true, help: 'compare with this revision' },
    from: { value: 'REV', help: 'the revision to start from' },
    to: { value: 'REV', help: 'the revision to end at' },
    change: { short: 'c', value: 'REV', help: 'show what this changeset changed from its first parent' },
    ...DIFF_FLAGS,
    reverse: { help: 'show the diff that undoes the changes' },
    root: { value: 'DIR', help: 'show only this folder, and name files from it' },
    ...PATTERN_FLAGS,
    ...SUBREPOS_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    args.refuseTogether('rev', 'change');
    for (const end of ['from', 'to'] as const)
      for (const other of ['rev', 'change'] as const) args.refuseTogether(end, other);
    const repo = openRepo(invocation);
    const [start, end] = await chooseEnds(invocation, repo, args);
    const [from, to] = args.has('reverse') ? [end, start] : [start, end];
    const matcher = await matcherOf(invocation, repo, args, { rev: to });
    const root = chooseRoot(invocation, repo, args.value('root'), matcher);
    const options = { ...diffOptionsOf(repo.config, args), root, ...(args.has('stat') && { noBinary: true }) };
    const files = diff(repo, from, to, matcher, options, invocation.context);
    invocation.terminal.page('diff');
    if (!args.has('stat')) await printDiff(invocation, repo, files);
    else await printDiffstat(invocation, repo, files, root ? pathToText : pathPrinter(invocation, repo, 'root'));
    return 0;
  },
});

async function chooseEnds(
  { context }: Invocation,
  repo: Repo,
  args: Args<'rev' | 'from' | 'to' | 'change'>,
): Promise<readonly [DiffEndpoint, DiffEndpoint]> {
  const select = (revset = 'wdir()') => selectRevisionOrWorking(repo, revset, context);
  if (args.value('from') || args.value('to')) return [await select(args.value('from')), await select(args.value('to'))];
  return selectComparedRevisions(repo, args, context);
}

function chooseRoot(
  invocation: Invocation,
  repo: Repo,
  typed: string | undefined,
  { files }: Matcher,
): RepoPath | undefined {
  const root = folderNamed(invocation, repo, typed);
  const show = pathPrinter(invocation, repo);
  for (const path of files) {
    if (root && !path.startsWith(`${root}/`))
      invocation.terminal.warn(`warning: ${show(path)} not inside relative root ${show(root)}`);
  }
  return root;
}
