import { secondary, TOOL_FLAG } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { abortGraft, continueGraft, graftChangesets, stopGraft } from '@shoal/graft';
import { defineCommand, openRepo } from '@shoal/invocation';
import { graftExitCode } from './unfinished/exit-codes.ts';

const COMMIT_ONLY = ['edit', 'currentuser', 'currentdate', 'log'] as const;
const START_ONLY = ['edit', 'log', 'user', 'date', 'currentdate', 'currentuser', 'rev'] as const;

export const command = defineCommand({
  usage: '[FLAG]... [-r REV]... REV...',
  description:
    "Commits a copy of each changeset on top of the working copy's parent, with the same user, date and message. It skips " +
    'merges, and what that history has already. Returns 1 on a conflict: resolve it and use --continue.',
  example: 'shoal graft --log 4f2a9c1e07bd',
  flags: {
    rev: { short: 'r', value: 'REV', repeats: true, help: 'the changesets' },
    continue: { short: 'c', help: 'go on with a graft that stopped' },
    stop: { help: 'end a graft that stopped, and keep what it has done' },
    abort: { help: 'undo a graft that stopped' },
    edit: { short: 'e', help: 'open the editor on each message' },
    log: { help: 'end each message with the changeset that it came from' },
    'no-commit': { help: 'leave the changes in the working copy' },
    force: { short: 'f', help: 'graft even what the history has already' },
    currentdate: { short: 'D', help: 'record the present time' },
    currentuser: { short: 'U', help: 'record yourself as the author' },
    date: { short: 'd', value: 'DATE', help: 'record this date' },
    user: { short: 'u', value: 'USER', help: 'record this author' },
    ...TOOL_FLAG,
    'dry-run': { short: 'n', help: 'only name the changesets' },
    ...secondary({ base: { value: 'REV', help: 'take all the changes since this changeset' } }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context, terminal } = invocation;
    const revs = [...args.operands, ...args.values('rev')];
    if (args.operands.length > 0 && args.isGiven('rev'))
      terminal.warn('warning: inconsistent use of --rev might give unexpected revision ordering!');
    args.refuseTogether('date', 'currentdate');
    args.refuseTogether('user', 'currentuser');
    args.refuseTogether('abort', 'stop', 'continue');
    for (const flag of COMMIT_ONLY) args.refuseTogether('no-commit', flag);
    for (const flag of START_ONLY) args.refuseTogether('abort', 'stop', flag);
    const repo = openRepo(invocation);
    if (args.has('stop') || args.has('abort')) {
      await (args.has('stop') ? stopGraft : abortGraft)(repo, context);
      return 0;
    }
    if (args.has('continue') === revs.length > 0)
      throw new ShoalError(
        'input',
        revs.length > 0 ? "can't specify --continue and revisions" : 'no revisions specified',
      );
    const options = {
      revs,
      base: args.value('base'),
      edit: args.has('edit'),
      log: args.has('log'),
      noCommit: args.has('no-commit'),
      force: args.has('force'),
      date: args.value('date'),
      user: args.value('user'),
      currentDate: args.switches.get('currentdate'),
      currentUser: args.has('currentuser'),
      tool: args.value('tool'),
      dryRun: args.has('dry-run'),
    };
    return graftExitCode(
      terminal,
      await (args.has('continue') ? continueGraft : graftChangesets)(repo, options, context),
    );
  },
});
