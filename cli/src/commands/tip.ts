import { visibleView } from '@shoal/history';
import { CHANGESET_FLAGS, changesetOptionsOf } from '../args/log-flags.ts';
import { defineCommand } from '../command.ts';
import { printChangesets } from '../format/changesets.ts';
import { openRepo } from '../open.ts';

export const command = defineCommand({
  usage: '[FLAG]...',
  description: 'Prints the changeset that came into this clone last.',
  example: 'shoal tip -p',
  flags: CHANGESET_FLAGS,
  operands: [0, 0],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    await printChangesets(invocation, repo, [visibleView(repo).tip], changesetOptionsOf(repo.config, args));
    return 0;
  },
});
