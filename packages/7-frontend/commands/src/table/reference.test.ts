/**
 * Generates the reference pages of the manual, and the man page. `npm run reference` writes them, and these tests fail
 * until it has.
 */

import { GLOBAL_FLAGS } from '@shoal/arguments';
import { HARMLESS_SETTINGS, SETTINGS, UNSUPPORTED_SETTINGS } from '@shoal/config';
import { formatSize } from '@shoal/core';
import { HG_ONLY_FLAGS, hgOnlyFlags } from '@shoal/routing';
import { expect, test } from 'vitest';
import { COMMAND_GROUPS } from './index.ts';

const NOTICE = '<!-- Generated from the code by `npm run reference`. -->';

const prose = (text) => text.replace(/[\\<*|_]/g, '\\$&');
const table = (headings, rows) =>
  [headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
const page = (...paragraphs) => `${[NOTICE, ...paragraphs.filter(Boolean)].join('\n\n')}\n`;

function flagTable(flags) {
  const rows = Object.entries(flags).map(([name, { short, value, repeats, help }]) => [
    `\`${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}\``,
    prose(help) + (repeats ? ' (may repeat)' : ''),
  ]);
  return rows.length > 0 && table(['Flag', 'Effect'], rows);
}

async function describeCommand({ names: [name, ...aliases], load }) {
  const { usage, description, example, flags } = (await load()).command;
  return [
    `### ${name}`,
    `\`${`shoal ${name} ${usage}`.trim()}\`${aliases.length > 0 ? ` (also ${aliases.join(', ')})` : ''}`,
    prose(description),
    flagTable(flags),
    `\`\`\`sh\n${example}\n\`\`\``,
  ];
}

function describeDefault({ type, fallback }) {
  const values = [fallback({ HOME: '~' }) ?? []].flat().filter((value) => value !== '');
  const words = values.map((value) => (type.includes('byte') && value > 0 ? formatSize(value) : value));
  return words.length > 0 ? `\`${words.join(', ').replaceAll('|', '\\|')}\`` : '';
}

test('docs/reference/commands.md says what the code does', async () => {
  const sections = [];
  for (const { subject, commands } of COMMAND_GROUPS)
    sections.push(`## ${subject}`, ...(await Promise.all(commands.map(describeCommand))).flat());
  const index = COMMAND_GROUPS.map(({ subject, commands }) => [
    subject,
    commands.map(({ names: [name] }) => `[${name}](#${name})`).join(', '),
  ]);
  await expect(
    page(
      '# Commands',
      '`shoal help COMMAND` prints the same. See also [exit codes](exit-codes.md) and [file patterns](patterns.md).',
      table(['Subject', 'Commands'], index),
      '## Global flags',
      flagTable(GLOBAL_FLAGS),
      ...sections,
    ),
  ).toMatchFileSnapshot('../../../../../docs/reference/commands.md');
});

test('docs/reference/settings.md says what the code does', async () => {
  const sections = new Map();
  for (const [key, setting] of Object.entries(SETTINGS).sort(([a], [b]) => (a < b ? -1 : 1))) {
    const [, section, name] = /^([^.]+)\.(.*)/.exec(key);
    const row = [
      `\`${name}\``,
      setting.type.replace(/^an? (valid )?/, ''),
      describeDefault(setting),
      prose(setting.help),
    ];
    sections.set(section, [...(sections.get(section) ?? []), row]);
  }
  await expect(
    page(
      '# Settings',
      "shoal reads hg's [configuration files](../using/configuration.md), and `--config section.name=value`. No setting is required. The defaults are those on Linux.",
      'Sections whose names you choose are explained with their subject: [aliases and colours](../using/terminal.md), [hooks](../using/hooks.md), ' +
        '[merge tools](../using/merging.md#merge-tools), [revsets](revsets.md#aliases), [templates](templates.md#settings), ' +
        '[auth and hostsecurity](../using/authentication.md) and [logtoprocess](../using/hooks.md#logging-events).',
      ...[...sections].flatMap(([name, rows]) => [`## [${name}]`, table(['Name', 'Type', 'Default', 'Meaning'], rows)]),
    ),
  ).toMatchFileSnapshot('../../../../../docs/reference/settings.md');
});

test('docs/reference/hg-only.md says what the code does', async () => {
  const spell = (flags) => Object.keys(flags).map((name) => `\`--${name}\``);
  const everywhere = spell(hgOnlyFlags(undefined));
  const flagRows = Object.keys(HG_ONLY_FLAGS).map((name) => [
    name,
    spell(hgOnlyFlags(name))
      .filter((flag) => !everywhere.includes(flag))
      .join(', '),
  ]);
  const names = (rule) =>
    Object.entries(rule.names)
      .flatMap(([section, list]) => list.split(/\s+/).map((name) => `\`${section}.${name}\``))
      .join(', ');
  const commands = (rule) =>
    rule.commands ? [...new Set(rule.commands.split(', '))].join(', ').replace(/!(\S+)/g, 'without --$1') : 'all';
  const withVerdict = (verdict) =>
    [...UNSUPPORTED_SETTINGS, ...HARMLESS_SETTINGS].filter((rule) => rule.verdict === verdict);
  const detailed = (verdict) =>
    table(
      ['Settings', 'What they ask for', 'Commands'],
      withVerdict(verdict).map((rule) => [names(rule), prose(rule.reason), commands(rule)]),
    );
  const brief = (verdict) =>
    table(
      ['Why', 'Settings'],
      withVerdict(verdict).map((rule) => [prose(rule.reason), names(rule)]),
    );
  await expect(
    page(
      '# Flags and settings that only hg has',
      'This page and [Settings](settings.md) together cover every setting of Mercurial 6.3 and 7.1. [Moving from hg](../using/from-hg.md) explains handing over.',
      '## Flags that are handed over',
      table(['Command', 'Flags'], [['any', everywhere.join(', ')], ...flagRows]),
      '## Settings that hand a command over',
      'If there is no hg, the command runs and warns. A value that asks for what shoal does anyway changes nothing. `shoal.ignoredsettings` lists settings that shoal may pass over in silence.',
      detailed('handed over'),
      '## Settings that are named in a warning',
      detailed('warning'),
      '## Other settings that are honoured',
      brief('honoured'),
      '## Settings that cannot matter',
      brief('no effect'),
    ),
  ).toMatchFileSnapshot('../../../../../docs/reference/hg-only.md');
});

test('docs/shoal.1 says what the code does', async () => {
  const roff = (text) =>
    text.replace(/\\/g, '\\e').replace(/-/g, '\\-').replace(/^[.']/gm, '\\&$&').replaceAll('\n\n', '\n.PP\n');
  const flags = (all) =>
    Object.entries(all).map(
      ([name, { short, value, help }]) =>
        `.TP\n.B ${roff(`${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}`)}\n${roff(help)}`,
    );
  const lines = [
    '.\\" Generated from the code by npm run reference.',
    '.TH SHOAL 1',
    '.SH NAME\nshoal \\- fast shallow clones of huge Mercurial repositories',
    '.SH SYNOPSIS\n.B shoal\nCOMMAND [FLAG]... [ARGUMENT]...',
    '.SH GLOBAL FLAGS',
    ...flags(GLOBAL_FLAGS),
  ];
  for (const { subject, commands } of COMMAND_GROUPS) {
    lines.push(`.SH ${subject.toUpperCase()}`);
    for (const { names, load } of commands) {
      const { command } = await load();
      lines.push(
        `.SS ${names.join(', ')}`,
        roff(`shoal ${names[0]} ${command.usage}`.trim()),
        '.PP',
        roff(command.description),
        ...flags(command.flags),
      );
    }
  }
  lines.push('.SH SEE ALSO\n.BR hg (1),\nand the topics that\n.B shoal help\nlists.');
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('../../../../../docs/shoal.1');
});
