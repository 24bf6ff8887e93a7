import { type Flags, GLOBAL_FLAGS } from '@shoal/arguments';
import type { Command, CommandEntry, CommandGroup } from '@shoal/invocation';
import type { Terminal } from '@shoal/terminal';
import type { Argv } from 'yargs';

export const WIDEST = 100;
const EVERYDAY = 'clone pull update status diff add remove commit push log annotate shelve rebase merge resolve'.split(
  ' ',
);

const FOR_DEBUGGING = /^debug|^verifyremotefilelog$/;

type Row = readonly [name: string, summary: string];

/** Each heading with its rows, whose second columns all line up. */
function layOut(terminal: Terminal, sections: readonly (readonly [string, readonly Row[]])[], footer: string): string {
  const width = Math.max(...sections.flatMap(([, rows]) => rows.map(([name]) => name.length)));
  const lines = sections.flatMap(([heading, rows]) =>
    rows.length > 0
      ? ['', `${heading}:`, ...rows.map(([name, summary]) => terminal.fitRow(`  ${name.padEnd(width)}  `, summary))]
      : [],
  );
  return `${[terminal.fitRow('shoal: ', 'fast shallow clones of huge Mercurial repositories'), ...lines, '', terminal.fitRow('', footer)].join('\n')}\n`;
}

export function listEverydayCommands(terminal: Terminal, commands: readonly CommandEntry[]): string {
  const rows = EVERYDAY.flatMap((name) =>
    commands.filter(({ names }) => names[0] === name).map(({ summary }): Row => [name, summary]),
  );
  return layOut(
    terminal,
    [['Everyday commands', rows]],
    "Use 'shoal help' for all commands, and 'shoal help COMMAND' for one.",
  );
}

type AliasSettings = readonly { readonly name: string; readonly value: string }[];

function aliasSummary(aliases: AliasSettings, alias: string): string | undefined {
  return aliases.find(({ name }) => name === `${alias}:doc`)?.value.split('\n', 1)[0] || undefined;
}

/** For `help --command`: one line for each command and each described alias, in hg's layout, which scripts read. */
export function listCommandsPlainly(commands: readonly CommandEntry[], aliases: AliasSettings): string {
  const summaries = new Map(commands.map(({ names, summary }) => [names[0], summary]));
  for (const { name } of aliases) {
    const summary = aliasSummary(aliases, name);
    if (summary) summaries.set(name, summary);
  }
  const names = [...summaries.keys()].filter((name) => !FOR_DEBUGGING.test(name)).sort();
  const width = Math.max(...names.map(({ length }) => length));
  return names.map((name) => ` ${name.padEnd(width)} ${summaries.get(name)}\n`).join('');
}

/** With `keyword`, only the rows that have it. */
export async function listCommands(
  terminal: Terminal,
  groups: readonly CommandGroup[],
  aliases: AliasSettings,
  topics: readonly Row[],
  keyword = '',
): Promise<string> {
  const rowsOf = async ({ names, summary, load }: CommandEntry): Promise<Row[]> => [
    [`shoal ${names[0]}`, summary],
    ...(terminal.verbose ? [['', `  $ ${(await load()).command.example}`] as const] : []),
  ];
  const sections: [string, readonly Row[]][] = [];
  for (const { subject, commands } of groups)
    sections.push([subject, (await Promise.all(commands.map(rowsOf))).flat()]);
  const defined = aliases.filter(({ name }) => !name.includes(':'));
  const globalFlags = terminal.verbose ? Object.entries(GLOBAL_FLAGS) : [];
  sections.push(
    [
      'Your aliases',
      defined.map(({ name, value }) => [`shoal ${name}`, aliasSummary(aliases, name) ?? value.replaceAll('\n', ' ')]),
    ],
    ['Topics', topics],
    ['Global flags', globalFlags.map(([name, { help }]) => [`--${name}`, help])],
  );
  const fits = (row: Row) => row.join(' ').toLowerCase().includes(keyword.toLowerCase());
  const footer = "Use 'shoal help COMMAND' for a command's flags, and 'shoal help -v' for an example of each command.";
  return layOut(
    terminal,
    sections.map(([heading, rows]) => [heading, rows.filter(fits)]),
    footer,
  );
}

export async function explainCommand({ names, load }: CommandEntry, columns: number): Promise<string> {
  const { command } = await load();
  const page = await flagPage(command, columns);
  const [name, ...aliases] = names;
  const aliasLine = aliases.length > 0 ? `\n\nAliases: ${aliases.join(', ')}` : '';
  page.usage(`${`shoal ${name} ${command.usage}`.trim()}${aliasLine}\n\n${command.description}`);
  page.epilogue(`Example:\n  ${command.example}`);
  return `${await page.getHelp()}\n`;
}

export async function explainFlags(command: Command, columns: number): Promise<string> {
  return (await flagPage(command, columns)).getHelp();
}

async function flagPage({ flags }: Command, columns: number): Promise<Argv> {
  const { default: yargs } = await import('yargs');
  const page = yargs([]).scriptName('shoal').locale('en').help(false).version(false).wrap(Math.min(columns, WIDEST));
  addFlags(page, 'Flags:', flags);
  addFlags(page, 'Global flags:', GLOBAL_FLAGS);
  return page;
}

function addFlags(page: Argv, group: string, flags: Flags): void {
  for (const [name, { short, value, repeats, help }] of Object.entries(flags)) {
    const describe = repeats ? `${help} (may repeat)` : help;
    page.option(value ? `${name} ${value}` : name, { alias: short, describe, group });
  }
}
