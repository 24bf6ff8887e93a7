import { defineCommand } from '../command.ts';
import { locateRoot } from '../open.ts';

export const command = defineCommand({
  usage: '[--source] [NAME]...',
  description:
    'Prints the settings that are set, or those of the given sections and names. For a single name it prints the value alone. ' +
    'Exits with 1 if nothing matches.',
  example: 'shoal config remotefilelog.cachepath',
  flags: { source: { help: 'show the file and line that sets each' } },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal } = invocation;
    const root = locateRoot(invocation);
    const config = root === undefined ? invocation.config : invocation.config.withRepository(root);
    terminal.configure(config);
    for (const file of config.files) terminal.emit({ kind: 'debug', text: `read config from: ${file}` });

    const wanted = args.operands;
    const valueAlone = wanted.length === 1 && wanted[0]?.includes('.');
    const isWanted = (section: string, name: string) =>
      wanted.includes(section) || wanted.includes(`${section}.${name}`);
    const items = config.items().filter(({ section, name }) => wanted.length === 0 || isWanted(section, name));
    for (const { section, name, value, source } of items) {
      const origin = args.has('source') || terminal.debug ? `${source}: ` : '';
      terminal.write(`${origin}${valueAlone ? '' : `${section}.${name}=`}${value.replaceAll('\n', '\\n')}\n`);
    }
    return items.length > 0 ? 0 : 1;
  },
});
