import { LOG_FLAGS, limitOf, PATTERN_FLAGS, secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { changesetOptionsOf, printChangesets } from '@shoal/format';
import { selectLineRanges, walkLog } from '@shoal/inspect';
import { defineCommand, hasOnlyNames, matcherOf, openRepo } from '@shoal/invocation';
import { matchFiles } from '@shoal/match';
import { RevSet } from '@shoal/query';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Prints changesets, newest first, or those that touch the given files, folders and patterns. ' +
    'A flag that is given twice takes either value, and different flags must all hold.\n\n' +
    'For plain files it prints the changesets that gave them new contents; --removed adds the others that list them. ' +
    'No contents are fetched, unless --patch, --stat, --copies or the template need them.',
  example: 'shoal log -l 10 -f -p src/main.c',
  flags: {
    rev: { short: 'r', value: 'REVSET', repeats: true, help: 'take these revisions, in this order' },
    follow: { short: 'f', help: 'take the ancestors of the working copy or of --rev; follow files through renames' },
    'follow-first': { help: 'as --follow, but only along first parents' },
    date: { short: 'd', value: 'DATE', help: 'take changesets made on this date or in this range' },
    keyword: { short: 'k', value: 'TEXT', repeats: true, help: 'look for this in the message, user and file names' },
    user: { short: 'u', value: 'USER', repeats: true, help: 'take changesets by this user' },
    branch: { short: 'b', value: 'BRANCH', repeats: true, help: 'take changesets on this branch' },
    prune: { short: 'P', value: 'REV', repeats: true, help: 'leave out this revision and its ancestors' },
    'only-merges': { short: 'm', help: 'take only merges' },
    removed: { help: 'also take changesets that remove the files' },
    copies: { short: 'C', help: 'with --verbose, show which files are copies' },
    sparse: { help: 'take only changesets that touch the sparse checkout' },
    ...LOG_FLAGS,
    ...PATTERN_FLAGS,
    ...secondary({
      bookmark: {
        short: 'B',
        value: 'BOOKMARK',
        repeats: true,
        help: 'take changesets that only this bookmark leads to',
      },
      'line-range': {
        short: 'L',
        value: 'FILE,FROM:TO',
        repeats: true,
        help: 'with --follow, take changesets that changed these lines',
      },
      'only-branch': { value: 'BRANCH', repeats: true, help: 'the older name of --branch' },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const options = changesetOptionsOf(repo.config, args);
    const { context } = invocation;
    const specs = args.values('line-range');
    if (specs.length > 0 && !args.has('follow')) throw new ShoalError('input', '--line-range requires --follow');
    if (specs.length > 0 && args.operands.length > 0)
      throw new ShoalError('input', 'FILE arguments are not compatible with --line-range option');
    const lineRanges = specs.length > 0 ? await selectLineRanges(repo, specs, context) : undefined;
    const query = {
      among: lineRanges && RevSet.ascending([...lineRanges.keys()]),
      bookmarks: args.values('bookmark'),
      revsets: args.values('rev'),
      follow: args.has('follow-first') ? ('first' as const) : args.has('follow') ? ('all' as const) : undefined,
      date: args.value('date'),
      keywords: args.values('keyword'),
      users: args.values('user'),
      branches: [...args.values('branch'), ...args.values('only-branch')],
      prune: args.values('prune'),
      noMerges: args.has('no-merges'),
      onlyMerges: args.has('only-merges'),
      matcher: await matcherOf(invocation, repo, args),
      byFileHistory: !args.has('removed') && hasOnlyNames(invocation, repo, args),
      sparse: args.has('sparse'),
      newestFirst: args.has('graph'),
      limit: limitOf(args),
    };
    const { revs, ...selection } = await walkLog(repo, query, context);
    if (lineRanges) selection.filesOf = (rev) => matchFiles([...(lineRanges.get(rev)?.keys() ?? [])]);
    invocation.terminal.page('log');
    await printChangesets(invocation, repo, revs, { ...options, ...selection, lineRanges, copies: args.has('copies') });
    return 0;
  },
});
