import fs from 'node:fs';
import { join } from 'node:path';
import { type Args, secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import { type Config, SETTINGS, SYSTEM_HGRC, userFiles } from '@shoal/config';
import { isShare, readLayout, ShoalError } from '@shoal/core';
import { printListing } from '@shoal/format';
import { defineCommand, type Invocation, locateSettings } from '@shoal/invocation';
import { compareText, listOf, type TemplateValue } from '@shoal/query';
import { editFile, SHARE_SAFE } from '@shoal/repo';

const NEW_HGRC = `# 'shoal help config' explains this file.
[ui]
# username = Your Name <you@example.org>
`;

const PLACES = ['local', 'global', 'shared', 'non-shared'] as const;

export const command = defineCommand({
  usage: '[FLAG]... [NAME]...',
  description:
    'Prints the settings that are set, or those of the given sections and names. For a single name it prints the value alone. ' +
    'Exits with 1 if nothing matches.',
  example: 'shoal config remotefilelog.cachepath',
  flags: {
    source: { help: 'show the file and line that sets each' },
    ...TEMPLATE_FLAG,
    ...secondary({
      untrusted: { short: 'u', help: 'also show what files of untrusted owners set' },
      edit: { short: 'e', help: 'open your own hgrc in the editor' },
      local: { short: 'l', help: "open the clone's hgrc in the editor" },
      global: { short: 'g', help: "open the machine's hgrc in the editor" },
      shared: { help: "open the hgrc of a share's source in the editor" },
      'non-shared': { help: "open the clone's hgrc-not-shared, which its shares do not read, in the editor" },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal } = invocation;
    const { root, config } = locateSettings(invocation);
    terminal.configure(config);
    args.refuseTogether(...PLACES);
    if (args.has('edit') || PLACES.some((place) => args.has(place)))
      return edit(invocation, config, fileToEdit(args, root, config));
    for (const file of config.files) terminal.emit({ kind: 'debug', text: `read config from: ${file}` });

    const wanted = args.operands;
    const valueAlone = wanted.length === 1 && wanted[0]?.includes('.');
    const isWanted = (section: string, name: string) =>
      wanted.includes(section) || wanted.includes(`${section}.${name}`);
    const own = root === undefined ? [] : [{ section: 'bundle', name: 'mainreporoot', value: root, source: 'repo' }];
    const all = [...config.items(args.has('untrusted')), ...own].sort((a, b) => compareText(a.section, b.section));
    const items = all.filter(({ section, name }) => wanted.length === 0 || isWanted(section, name));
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

function fileToEdit(args: Args, root: string | undefined, { env }: Config): string {
  const place = PLACES.find((name) => args.has(name));
  if (place === 'global') return SYSTEM_HGRC;
  if (!place) return userFiles(env).find((file) => fs.existsSync(file)) ?? userFiles(env)[0] ?? '';
  if (root === undefined) throw new ShoalError('input', `can't use --${place} outside a repository`);
  const layout = readLayout(root);
  if (place !== 'shared') return join(layout.hg, place === 'local' ? 'hgrc' : 'hgrc-not-shared');
  if (!isShare(layout)) throw new ShoalError('input', "repository is not shared; can't use --shared");
  if (!fs.readFileSync(join(layout.hg, 'requires'), 'utf8').split('\n').includes(SHARE_SAFE))
    throw new ShoalError('input', 'share safe feature not enabled; unable to edit shared source repository config');
  return join(layout.shared, 'hgrc');
}

async function edit({ cwd, context }: Invocation, config: Config, file: string): Promise<number> {
  if (!fs.existsSync(file)) fs.writeFileSync(file, NEW_HGRC);
  await editFile(config, file, cwd, {}, context);
  return 0;
}

function defaultOf(name: string, { env }: Config): TemplateValue {
  const fallback = new Map(Object.entries(SETTINGS)).get(name)?.fallback(env) ?? null;
  return typeof fallback === 'object' && fallback !== null ? listOf('value', fallback) : fallback;
}
