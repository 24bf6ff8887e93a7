import { TEMPLATE_FLAG } from '@shoal/arguments';
import type { NamedPath } from '@shoal/config';
import { printListing } from '@shoal/format';
import { defineCommand, locateSettings } from '@shoal/invocation';
import { compareText } from '@shoal/query';
import { hidePassword } from '@shoal/wire';

/** The sub-options that hg knows, in its order. */
const OPTIONS = ['bookmarks.mode', 'multi-urls', 'pulled-delta-reuse-policy', 'pushrev', 'pushurl'];

export const command = defineCommand({
  usage: '[FLAG]... [NAME]',
  description:
    'Lists the names in [paths] with their locations, or prints the location of one. Exits with 1 if that name is not set.',
  example: 'shoal paths default',
  flags: TEMPLATE_FLAG,
  operands: [0, 1],
  async run(invocation, args) {
    const { terminal } = invocation;
    const { config } = locateSettings(invocation);
    terminal.configure(config);
    const [wanted] = args.operands;
    const names = wanted === undefined ? config.section('paths').map(({ name }) => name) : [wanted];
    const optionsOf = ({ options }: NamedPath) => OPTIONS.map((option) => [option, options.get(option)] as const);
    terminal.page('paths');
    const count = await printListing(invocation, config, {
      template: args.value('template'),
      rows: names.sort(compareText).flatMap((name) => (config.paths(name).length > 0 ? config.locate(name) : [])),
      plain(path) {
        if (wanted === undefined) terminal.write(terminal.quiet ? `${path.name}\n` : `${path.name} = `);
        if (terminal.quiet) return;
        terminal.write(`${hidePassword(path.location)}\n`);
        if (wanted !== undefined) return;
        for (const [option, value] of optionsOf(path))
          if (value) terminal.write(`${path.name}:${option} = ${hidePassword(value)}\n`);
      },
      describe: (path) => ({ fields: { name: path.name, url: path.location, ...Object.fromEntries(optionsOf(path)) } }),
    });
    if (wanted === undefined || count > 0) return 0;
    if (!terminal.quiet) terminal.warn('not found!');
    return 1;
  },
});
