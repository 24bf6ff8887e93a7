import { TEMPLATE_FLAG } from '@shoal/arguments';
import { type Config, SETTINGS } from '@shoal/config';
import { printListing } from '@shoal/format';
import { defineCommand, locateSettings } from '@shoal/invocation';
import { listOf, type TemplateValue } from '@shoal/query';

export const command = defineCommand({
  usage: '[FLAG]... [NAME]...',
  description:
    'Prints the settings that are set, or those of the given sections and names. For a single name it prints the value alone. ' +
    'Exits with 1 if nothing matches.',
  example: 'shoal config remotefilelog.cachepath',
  flags: { source: { help: 'show the file and line that sets each' }, ...TEMPLATE_FLAG },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal } = invocation;
    const { config } = locateSettings(invocation);
    terminal.configure(config);
    for (const file of config.files) terminal.emit({ kind: 'debug', text: `read config from: ${file}` });

    const wanted = args.operands;
    const valueAlone = wanted.length === 1 && wanted[0]?.includes('.');
    const isWanted = (section: string, name: string) =>
      wanted.includes(section) || wanted.includes(`${section}.${name}`);
    const items = config.items().filter(({ section, name }) => wanted.length === 0 || isWanted(section, name));
    terminal.page('config');
    await printListing(invocation, config, {
      template: args.value('template'),
      rows: items,
      plain({ section, name, value, source }) {
        const origin = args.has('source') || terminal.debug ? `${source}: ` : '';
        terminal.write(`${origin}${valueAlone ? '' : `${section}.${name}=`}${value.replaceAll('\n', '\\n')}\n`);
      },
      describe: ({ section, name, value, source }) => ({
        fields: { name: `${section}.${name}`, value, source, defaultvalue: defaultOf(`${section}.${name}`, config) },
      }),
    });
    return items.length > 0 ? 0 : 1;
  },
});

function defaultOf(name: string, { env }: Config): TemplateValue {
  const fallback = new Map(Object.entries(SETTINGS)).get(name)?.fallback(env) ?? null;
  return typeof fallback === 'object' && fallback !== null ? listOf('value', fallback) : fallback;
}
