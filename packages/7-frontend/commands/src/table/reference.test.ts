/** Generates the two reference pages of the manual. `npm run reference` writes them, and these tests fail until it has. */

import { GLOBAL_FLAGS } from '@shoal/arguments';
import { SETTINGS } from '@shoal/config';
import { formatSize } from '@shoal/core';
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
