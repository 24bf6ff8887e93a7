import { type BisectReport, bisect, bisectWithCommand, resetBisect } from '@shoal/bisect';
import { ShoalError, shortNode } from '@shoal/core';
import { printChangesets } from '@shoal/format';
import { defineCommand, type Invocation, openRepo } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';

const ACTIONS = ['bad', 'command', 'extend', 'good', 'reset', 'skip'] as const;

/** Before it had flags, hg took these words. */
const OLD_WORDS = new Map<string | undefined, (typeof ACTIONS)[number]>([
  ['good', 'good'],
  ['bad', 'bad'],
  ['reset', 'reset'],
  ['init', 'reset'],
]);

export const command = defineCommand({
  usage: '[-g | -b | -s | -r | -e | -c CMD] [-U] [REV]',
  description:
    'Finds the first changeset that has a fault, by halving. Mark one changeset good and one bad, and then mark each that ' +
    'it checks out. With --command, the exit code decides: 0 is good, 125 skips, 127 stops the search, and any other is bad.',
  example: "shoal bisect --command 'make check'",
  flags: {
    reset: { short: 'r', help: 'forget all marks' },
    good: { short: 'g', help: 'mark the changeset as good' },
    bad: { short: 'b', help: 'mark the changeset as bad' },
    skip: { short: 's', help: 'mark the changeset as one that cannot be tested' },
    extend: { short: 'e', help: 'after a search that ends at a merge, search its other side' },
    command: { short: 'c', value: 'CMD', help: 'test each changeset with this shell command' },
    noupdate: { short: 'U', help: 'leave the working copy where it is' },
  },
  operands: [0, 2],
  async run(invocation, args) {
    const { context, terminal, cwd } = invocation;
    const worded = OLD_WORDS.get(args.operands[0]);
    const [rev, surplus] = args.operands.slice(worded ? 1 : 0);
    if (worded) terminal.warn("(use of 'shoal bisect <cmd>' is deprecated)");
    if (surplus) throw new ShoalError('input', 'incompatible arguments');
    const [action, other] = ACTIONS.filter((name) => name === worded || args.isGiven(name));
    if (other) throw new ShoalError('input', `--${action} and --${other} are incompatible`);
    const repo = openRepo(invocation);
    if (action === 'reset') {
      await resetBisect(repo, context);
      return 0;
    }
    const options = { rev, noUpdate: args.has('noupdate') };
    const report = await (action === 'command'
      ? bisectWithCommand(repo, { ...options, command: args.value('command') ?? '', cwd }, context)
      : bisect(repo, { ...options, action, announce: (text) => terminal.write(`${text}\n`) }, context));
    if (report) await printReport(invocation, repo, report);
    return 0;
  },
});

async function printReport(invocation: Invocation, repo: Repo, { seeks, suspects, extendsFrom }: BisectReport) {
  const { terminal } = invocation;
  terminal.write(
    suspects.length === 1
      ? `The first ${seeks} revision is:\n`
      : `Due to skipped revisions, the first ${seeks} revision could be any of:\n`,
  );
  await printChangesets(invocation, repo, suspects);
  if (extendsFrom === undefined) return;
  terminal.write(
    'Not all ancestors of this changeset have been checked.\nUse bisect --extend to continue the bisection from\n' +
      `the common ancestor, ${shortNode(repo.store.changelog.node(extendsFrom))}.\n`,
  );
}
