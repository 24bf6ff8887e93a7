import type { Args, Flags } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { type Invocation, openRepo } from '@shoal/invocation';
import { type Outcome, type StepOptions, step } from '@shoal/undo';
import { printSmartlog } from '../graph/print.ts';

export const STEP_FLAGS = {
  preview: { short: 'p', help: 'draw the graph that would result, and change nothing' },
  force: { short: 'f', help: 'overwrite later edits that are in the way, after saving them in the log' },
  template: { short: 'T', value: 'TEMPLATE', help: 'with --preview, print each changeset with this template' },
} as const satisfies Flags;

export async function runStep(
  invocation: Invocation,
  args: Args<keyof typeof STEP_FLAGS>,
  which: StepOptions['which'],
): Promise<number> {
  const repo = openRepo(invocation);
  const template = args.value('template');
  if (template !== undefined && !args.has('preview')) throw new ShoalError('input', '--template requires --preview');
  const preview = args.has('preview')
    ? (outcome: Outcome) => printSmartlog(invocation, repo, { template, outcome })
    : undefined;
  if (await step(repo, { which, command: invocation.label, force: args.has('force'), preview }, invocation.context))
    return 0;
  invocation.terminal.warn(`nothing to ${which}`);
  return 1;
}
