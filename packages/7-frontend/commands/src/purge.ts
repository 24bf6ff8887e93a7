import { PATTERN_FLAGS } from '@shoal/arguments';
import { purge } from '@shoal/checkout';
import { isExtensionEnabled } from '@shoal/config';
import { pathToText } from '@shoal/core';
import { defineCommand, openRepo, patternsOf } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[FLAG]... [DIR]...',
  description:
    'Deletes unknown files and empty folders, with no backup. Ignored files and nested repositories stay. ' +
    "It asks first, unless hg's purge extension is enabled.",
  example: 'shoal purge --print',
  flags: {
    'abort-on-err': { short: 'a', help: 'stop at the first file that cannot be deleted' },
    all: { help: 'delete ignored files too' },
    ignored: { short: 'i', help: 'delete only ignored files' },
    dirs: { help: 'delete empty folders' },
    files: { help: 'delete files' },
    print: { short: 'p', help: 'print the names, and delete nothing' },
    print0: { short: '0', help: 'like --print, with NUL after each name, for xargs' },
    confirm: { help: 'ask first' },
    ...PATTERN_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    args.refuseTogether('all', 'ignored');
    const repo = openRepo(invocation);
    const asks = args.switches.get('confirm') ?? !isExtensionEnabled(repo.config, 'purge');
    const options = {
      unknown: !args.has('ignored'),
      ignored: args.has('ignored') || args.has('all'),
      files: args.has('files') || !args.has('dirs'),
      emptyFolders: args.has('dirs') || !args.has('files'),
      dryRun: args.has('print') || args.has('print0'),
      stopOnError: args.has('abort-on-err'),
      confirm: asks ? (question: string) => terminal.choose(`${question} (yN)`, ['y', 'n'], 'n') === 'y' : undefined,
    };
    const paths = await purge(repo, { ...options, patterns: patternsOf(args) }, context);
    if (options.dryRun) for (const path of paths) terminal.write(pathToText(path) + (args.has('print0') ? '\0' : '\n'));
    return 0;
  },
});
