import { PATTERN_FLAGS } from '@shoal/arguments';
import { pathToText } from '@shoal/core';
import { defineCommand, openRepo, pathPrinter, patternsOf } from '@shoal/invocation';
import { selectMatcher, selectRevisionOrWorking } from '@shoal/select';
import { listRevision } from '@shoal/status';

export const command = defineCommand({
  usage: '[FLAG]... [PATTERN]...',
  description: 'Lists the tracked files whose names match, in any folder. Exits with 1 if there are none.',
  example: "shoal locate '*.h'",
  flags: {
    rev: { short: 'r', value: 'REV', help: 'search the files of this revision' },
    print0: { short: '0', help: 'end each name with NUL, for xargs' },
    fullpath: { short: 'f', help: 'print absolute paths' },
    ...PATTERN_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const repo = openRepo(invocation);
    const rev = await selectRevisionOrWorking(repo, args.value('rev') ?? 'wdir()', context);
    const matcher = await selectMatcher(repo, { ...patternsOf(args), defaultKind: 'relglob' }, { rev }, context);
    const paths =
      rev === 'working'
        ? [...repo.dirstate.read().entries.keys()].filter(matcher.matches).sort()
        : listRevision(repo, rev, matcher).files.map(({ path }) => path);
    const show = pathPrinter(invocation, repo, args.operands.length > 0 ? 'cwd' : 'root');
    terminal.page('locate');
    for (const path of paths)
      terminal.write(
        (args.has('fullpath') ? `${repo.root}/${pathToText(path)}` : show(path)) + (args.has('print0') ? '\0' : '\n'),
      );
    return paths.length > 0 ? 0 : 1;
  },
});
