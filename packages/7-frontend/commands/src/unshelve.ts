import { secondary, TOOL_FLAG } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { defineCommand, openRepo } from '@shoal/invocation';
import { abortUnshelve, continueUnshelve, unshelve } from '@shoal/rewrite';
import { conflictCode } from '@shoal/terminal';

export const command = defineCommand({
  usage: '[FLAG]... [[-n] NAME]',
  description:
    "Brings back a shelf's changes, by default the newest one's, and keeps the shelf in .hg/shelve-backup. If the working copy has " +
    'moved or changed since, they are merged. Exits with 1 if conflicts remain: resolve them and use --continue.',
  example: 'shoal unshelve retry',
  flags: {
    name: { short: 'n', value: 'NAME', help: 'the shelf' },
    keep: { short: 'k', help: 'keep the shelf' },
    interactive: { short: 'i', help: 'choose the hunks to bring back, and leave the rest in the shelf' },
    continue: { short: 'c', help: 'finish an unshelve whose conflicts are resolved' },
    abort: { short: 'a', help: 'go back to how things were before the unshelve' },
    ...TOOL_FLAG,
    ...secondary({ date: { value: 'DATE', help: 'the date of temporary changesets, none of which stays' } }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context, terminal } = invocation;
    const [name, ...others] = [...args.operands, ...args.values('name')];
    if (args.has('abort') && args.has('continue')) throw new ShoalError('input', 'cannot use both abort and continue');
    if ((args.has('abort') || args.has('continue')) && name !== undefined) {
      throw new ShoalError('input', 'cannot combine abort/continue with naming a shelved change');
    }
    if (others.length > 0) throw new ShoalError('input', 'can only unshelve one change at a time');
    const repo = openRepo(invocation);
    const options = { name, keep: args.has('keep'), interactive: args.has('interactive'), tool: args.value('tool') };
    if (args.has('abort')) await abortUnshelve(repo, context);
    else if (args.has('continue')) await continueUnshelve(repo, args.switches.get('keep'), context);
    else if (!(await unshelve(repo, options, context))) {
      terminal.warn("unresolved conflicts (see 'shoal resolve', then 'shoal unshelve --continue')");
      return conflictCode(repo.config);
    }
    return 0;
  },
});
