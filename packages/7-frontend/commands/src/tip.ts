import { CHANGESET_FLAGS } from '@shoal/arguments';
import { changesetOptionsOf, printChangesets } from '@shoal/format';
import { visibleView } from '@shoal/history';
import { defineCommand, openRepo } from '@shoal/invocation';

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
