import { COMMIT_FLAGS, LOGFILE_FLAG, PATTERN_FLAGS, secondary, TOOL_FLAG } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { backout } from '@shoal/graft';
import { defineCommand, messageOf, openRepo, pathPrinter } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[FLAG]... [-r] REV',
  description:
    "Commits the reverse of an ancestor of the working copy's parent. Without a message it opens the editor. Returns 1 if " +
    'nothing changes, or on a conflict: resolve it and commit.',
  example: "shoal backout -m 'Back out the new retry loop' 4f2a9c1e07bd",
  flags: {
    rev: { short: 'r', value: 'REV', help: 'the changeset' },
    merge: { help: 'commit on top of that changeset, and start a merge with the result' },
    'no-commit': { help: 'leave the changes in the working copy' },
    ...COMMIT_FLAGS,
    ...LOGFILE_FLAG,
    ...TOOL_FLAG,
    ...PATTERN_FLAGS,
    ...secondary({
      commit: { help: 'the default: commit unless there is a conflict' },
      parent: { value: 'REV', help: 'for a merge, the parent to go back to' },
    }),
  },
  operands: [0, 1],
  async run(invocation, args) {
    for (const flag of ['commit', 'merge'] as const) args.refuseTogether('no-commit', flag);
    const [operand] = args.operands;
    if (operand && args.value('rev')) throw new ShoalError('input', 'please specify just one revision');
    const rev = operand || args.value('rev');
    if (!rev) throw new ShoalError('input', 'please specify a revision to backout');
    const repo = openRepo(invocation);
    const options = {
      rev,
      parent: args.value('parent'),
      merge: args.has('merge'),
      noCommit: args.has('no-commit'),
      tool: args.value('tool'),
      patterns: { patterns: [], include: args.values('include'), exclude: args.values('exclude') },
      message: messageOf(invocation, args),
      edit: args.has('edit'),
      user: args.value('user'),
      date: args.value('date'),
      show: pathPrinter(invocation, repo),
    };
    return (await backout(repo, options, invocation.context)) ? 0 : 1;
  },
});
