import { ShoalError } from '@shoal/core';
import { PHASE_NAMES, Phases, phaseName } from '@shoal/history';
import { defineCommand, openRepo } from '@shoal/invocation';
import { movePhase, phaseTargets } from '@shoal/rewrite';

export const command = defineCommand({
  usage: '[-p | -d | -s] [-f] [[-r] REV]...',
  description:
    "Prints or sets the phase of changesets, by default the working copy's parents. Public ones cannot be rewritten, " +
    'and secret ones are not pushed. Exits with 1 if one of them needs --force.',
  example: 'shoal phase --secret --force .',
  flags: {
    public: { short: 'p', help: 'make them public' },
    draft: { short: 'd', help: 'make them drafts' },
    secret: { short: 's', help: 'make them secret' },
    force: { short: 'f', help: 'allow a move away from public, or from draft to secret' },
    rev: { short: 'r', value: 'REV', repeats: true, help: 'the changesets' },
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const [phase, another] = PHASE_NAMES.filter((name) => args.has(name));
    if (another) throw new ShoalError('input', 'only one phase can be specified');
    const repo = openRepo(invocation);
    const revsets = [...args.operands, ...args.values('rev')];
    if (!phase) {
      const revs = await phaseTargets(repo, revsets, context);
      const phases = new Phases(repo);
      for (const rev of revs) terminal.write(`${rev}: ${phaseName(phases.of(rev))}\n`);
      return 0;
    }
    const { changed, refused } = await movePhase(repo, revsets, PHASE_NAMES.indexOf(phase), args.has('force'), context);
    if (refused > 0) terminal.warn(`cannot move ${refused} changesets to a higher phase, use --force`);
    if (changed === 0) terminal.warn('no phases changed');
    else context.emit({ kind: refused > 0 ? 'status' : 'note', text: `phase changed for ${changed} changesets` });
    return refused > 0 ? 1 : 0;
  },
});
