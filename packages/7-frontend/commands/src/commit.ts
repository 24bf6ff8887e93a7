import { COMMIT_FLAGS, LOGFILE_FLAG, PATTERN_FLAGS } from '@shoal/arguments';
import { defineCommand, hasPatterns, messageOf, openRepo, pathPrinter, patternsOf } from '@shoal/invocation';
import { commit } from '@shoal/rewrite';

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Records the changes to the given files, or all changes, as a new changeset. Without a message it opens the editor. ' +
    'The message is kept in .hg/last-message.txt in case the commit fails. Exits with 1 if nothing has changed.',
  example: "shoal commit -m 'Fix the retry loop' net/retry.c",
  flags: {
    addremove: { short: 'A', help: 'add new files and remove missing ones first' },
    amend: { help: "replace the working copy's parent, and keep it in .hg/strip-backup" },
    'close-branch': { help: 'mark this head of the branch as closed' },
    'force-close-branch': { help: 'close the branch even from a changeset that is no head' },
    secret: { short: 's', help: 'make the changeset secret, so that it is not pushed' },
    ...COMMIT_FLAGS,
    ...LOGFILE_FLAG,
    ...PATTERN_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const options = {
      patterns: patternsOf(args),
      addRemove: args.has('addremove') ? pathPrinter(invocation, repo, hasPatterns(args) ? 'cwd' : 'root') : undefined,
      message: messageOf(invocation, args),
      edit: args.switches.get('edit'),
      user: args.value('user'),
      date: args.value('date'),
      amend: args.has('amend'),
      secret: args.has('secret'),
      closeBranch: args.has('force-close-branch') ? ('force' as const) : args.has('close-branch'),
    };
    return (await commit(repo, options, invocation.context)) ? 0 : 1;
  },
});
