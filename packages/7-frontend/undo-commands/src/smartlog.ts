import { defineCommand, openRepo } from '@shoal/invocation';
import { printSmartlog } from './graph/print.ts';

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    'Draws your draft and secret changesets, the public ones that they build on, the bookmarks, the newest public ' +
    'changeset of the branch, and the parents of every working copy of the store. A dotted line stands for public ' +
    'changesets that are left out.\n\n' +
    'A template has the keywords of log, and workingcopies: the paths of the other working copies at a changeset.',
  example: 'shoal smartlog --all',
  flags: {
    all: { short: 'a', help: "also draw other people's drafts" },
    template: { short: 'T', value: 'TEMPLATE', help: 'print each changeset with this template, or as json' },
  },
  operands: [0, 0],
  async run(invocation, args) {
    await printSmartlog(invocation, openRepo(invocation), {
      template: args.value('template'),
      everyone: args.has('all'),
    });
    return 0;
  },
});
