import { type Args, PATTERN_FLAGS, TEMPLATE_FLAG, TOOL_FLAG } from '@shoal/arguments';
import { listConflicts, reportResolved, resolve } from '@shoal/checkout';
import { pathToText, ShoalError } from '@shoal/core';
import { printListing } from '@shoal/format';
import { defineCommand, type Invocation, matcherOf, openRepo, pathPrinter, patternsOf } from '@shoal/invocation';
import { createMatcher } from '@shoal/match';
import type { Repo } from '@shoal/repo';

const FLAGS = {
  all: { short: 'a', help: 'take every unresolved file' },
  list: { short: 'l', help: 'list the files: U is unresolved, and R resolved' },
  mark: { short: 'm', help: 'mark files as resolved' },
  unmark: { short: 'u', help: 'mark files as unresolved' },
  'no-status': { short: 'n', help: 'list the names alone' },
  're-merge': { help: 'merge files again, which is the default' },
  ...TOOL_FLAG,
  ...PATTERN_FLAGS,
  ...TEMPLATE_FLAG,
} as const;

type ResolveArgs = Args<keyof typeof FLAGS>;

const QUESTIONS = {
  mark: 'mark all unresolved files as resolved',
  unmark: 'mark all resolved files as unresolved',
  're-merge': 're-merge all unresolved files',
};

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Lists the conflicts of a merge, marks them as resolved, or merges files again from their original versions. ' +
    'What a file held before goes to FILE.orig. Returns 1 if a file fails to merge.',
  example: 'shoal resolve --mark src/main.c',
  flags: FLAGS,
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const repo = openRepo(invocation);
    const action = actionOf(repo, args);
    if (action === 'list') return list(invocation, repo, args);
    const isForAll = args.operands.length === 0;
    const confirms = isForAll && repo.config.get('commands.resolve.confirm');
    if (confirms && terminal.choose(`${QUESTIONS[action]} (yn)?`, ['y', 'n'], 'y') === 'n') {
      throw new ShoalError('input', 'user quit', { exitKind: 'cancelled' });
    }
    const options = {
      action,
      patterns: patternsOf(args),
      isExplicit: args.has('all') || !isForAll,
      tool: args.value('tool'),
    };
    const { selected, failed } = await resolve(repo, options, context);
    if (selected.length === 0 && !isForAll) explainMismatch(invocation, repo, args);
    reportResolved(repo, context);
    return failed ? 1 : 0;
  },
});

function actionOf({ config }: Repo, args: ResolveArgs): 'list' | keyof typeof QUESTIONS {
  const [given, second] = (['list', 'mark', 'unmark', 're-merge'] as const).filter((name) => args.has(name));
  if (second) throw new ShoalError('input', 'too many actions specified');
  if (!given && config.get('commands.resolve.explicit-re-merge')) {
    throw new ShoalError('input', 'no action specified', { hint: 'use --mark, --unmark, --list or --re-merge' });
  }
  const action = given ?? 're-merge';
  if (args.operands.length > 0 && args.has('all')) throw new ShoalError('input', "can't specify --all and patterns");
  if (action !== 're-merge' || args.operands.length > 0 || args.has('all')) return action;
  throw new ShoalError('input', 'no files or directories specified', {
    hint: 'use --all to re-merge all unresolved files',
  });
}

async function list(invocation: Invocation, repo: Repo, args: ResolveArgs): Promise<number> {
  const { terminal } = invocation;
  const show = repo.config.get('ui.relative-paths') === true ? pathPrinter(invocation, repo) : pathToText;
  terminal.page('resolve');
  await printListing(invocation, repo, {
    template: args.value('template'),
    rows: listConflicts(repo, await matcherOf(invocation, repo, args)),
    plain: ({ path, status }) => {
      const label = status === 'R' ? 'resolve.resolved' : 'resolve.unresolved';
      if (!args.has('no-status')) terminal.write(`${status} `, label);
      terminal.write(`${show(path)}\n`, label);
    },
    describe: ({ path, status }) => ({ fields: { mergestatus: status, path: pathToText(path) }, path }),
  });
  return 0;
}

/** The likely mistake is a name from the root, as `--list` prints it, typed in another folder. */
function explainMismatch({ terminal, cwd }: Invocation, repo: Repo, args: ResolveArgs): void {
  terminal.warn('arguments do not match paths that need resolving');
  if (args.operands.some((operand) => operand.includes(':'))) return;
  const patterns = args.operands.map((operand) => `path:${operand}`);
  if (listConflicts(repo, createMatcher({ root: repo.root, cwd, patterns })).length === 0) return;
  const flag = args.has('mark') ? '-m ' : args.has('unmark') ? '-u ' : args.has('re-merge') ? '--re-merge ' : '';
  terminal.warn(`(try: shoal resolve ${flag}${patterns.join(' ')})`);
}
