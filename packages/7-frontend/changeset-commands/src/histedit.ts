import fs from 'node:fs';
import { type Args, TEMPLATE_FLAG } from '@shoal/arguments';
import { decodeText, ShoalError } from '@shoal/core';
import { nodeChangesPrinter } from '@shoal/format';
import { abortHistedit, continueHistedit, editHisteditPlan, histedit } from '@shoal/histedit';
import { defineCommand, type Invocation, openRepo, withTypedPath } from '@shoal/invocation';
import { conflictCode } from '@shoal/terminal';

export const command = defineCommand({
  usage: '[FLAG]... [ANCESTOR | --outgoing [URL]]',
  description:
    "Opens the editor on a plan for the changesets from ANCESTOR, by default the oldest draft of the working copy's line, to " +
    "the working copy's parent. Reorder its lines, and start each with pick, mess, edit, fold, roll, drop or base. With " +
    '--outgoing, the changesets that a push would send must have a single root. Returns 1 if it stops for an edit or a conflict.',
  example: 'shoal histedit .~3',
  flags: {
    commands: { value: 'FILE', help: "read the plan from a file, or with '-' from standard input" },
    continue: { short: 'c', help: 'go on with a histedit that stopped' },
    'edit-plan': { help: 'change the steps that are left' },
    keep: { short: 'k', help: 'keep the original changesets' },
    abort: { help: 'undo a histedit that stopped' },
    outgoing: { short: 'o', help: 'start at the oldest changeset that a push would send' },
    force: { short: 'f', help: 'with --outgoing, go on even if the other repository is unrelated' },
    rev: { short: 'r', value: 'REV', repeats: true, help: 'the oldest changeset to edit' },
    ...TEMPLATE_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context } = invocation;
    const problem = findMisuse(args);
    if (problem) throw new ShoalError('input', problem);
    const repo = openRepo(invocation);
    const commands = await readCommands(invocation, args.value('commands'));
    if (args.has('abort') || args.has('edit-plan')) {
      await (args.has('abort') ? abortHistedit(repo, context) : editHisteditPlan(repo, commands, context));
      return 0;
    }
    const print = await nodeChangesPrinter(invocation, repo, args.value('template'));
    const [named] = [...args.operands, ...args.values('rev')];
    const selection = args.has('outgoing')
      ? { outgoing: { destination: named, force: args.has('force') } }
      : { rev: named };
    const outcome = await (args.has('continue')
      ? continueHistedit(repo, context)
      : histedit(repo, { ...selection, keep: args.has('keep'), commands }, context));
    if (outcome === 'stopped') return conflictCode(repo.config);
    await print([outcome]);
    return 0;
  },
});

function findMisuse(args: Args): string | undefined {
  const count = args.operands.length + args.values('rev').length;
  const hasSelection = count > 0 || args.has('outgoing');
  const hasPlan = args.isGiven('commands') || args.has('edit-plan');
  const checks: [isWrong: boolean, problem: string][] = [
    [args.has('force') && !args.has('outgoing'), '--force only allowed with --outgoing'],
    [args.has('continue') && (hasSelection || hasPlan || args.has('abort')), 'no arguments allowed with --continue'],
    [args.has('abort') && (hasSelection || hasPlan), 'no arguments allowed with --abort'],
    [args.has('edit-plan') && hasSelection, 'only --commands argument allowed with --edit-plan'],
    [args.has('outgoing') && args.isGiven('rev'), 'no revisions allowed with --outgoing'],
    [args.has('outgoing') && count > 1, 'only one repo argument allowed with --outgoing'],
    [count > 1, 'histedit requires exactly one ancestor revision'],
  ];
  return checks.find(([isWrong]) => isWrong)?.[1];
}

async function readCommands({ cwd, surroundings }: Invocation, file: string | undefined): Promise<string | undefined> {
  if (file === undefined) return undefined;
  return decodeText(
    file === '-' ? surroundings.stdin.readAll() : await withTypedPath(cwd, file, (path) => fs.readFileSync(path)),
  );
}
