import { type Args, type Flags, TOOL_FLAG } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { type Invocation, openRepo } from '@shoal/invocation';
import { moveInStack } from '@shoal/stack';

export const MOVE_FLAGS = {
  newest: { help: 'where the way forks, take the newest changeset' },
  'activate-bookmark': { short: 'B', help: 'activate the bookmark of the changeset that is reached' },
  clean: { short: 'C', help: 'discard uncommitted changes' },
  check: { short: 'c', help: 'refuse if there are uncommitted changes' },
  merge: { short: 'm', help: 'merge uncommitted changes' },
  ...TOOL_FLAG,
} as const satisfies Flags;

export async function runMove(
  invocation: Invocation,
  args: Args<keyof typeof MOVE_FLAGS>,
  direction: 'prev' | 'next',
  toEnd: boolean,
): Promise<number> {
  args.refuseTogether('clean', 'check', 'merge');
  const [count] = args.operands;
  if (count !== undefined && toEnd)
    throw new ShoalError('input', 'give either a number of steps or the end of the stack');
  if (!/^[1-9]\d*$/.test(count ?? '1')) throw new ShoalError('input', `'${count}' is not a number of steps`);
  const options = {
    direction,
    steps: toEnd ? Infinity : Number(count ?? 1),
    takesNewest: args.has('newest'),
    activatesBookmark: args.has('activate-bookmark'),
    localChanges: args.has('clean') ? 'discard' : args.has('check') ? 'refuse' : args.has('merge') ? 'keep' : undefined,
    tool: args.value('tool'),
  } as const;
  return (await moveInStack(openRepo(invocation), options, invocation.context)) ? 0 : 1;
}
