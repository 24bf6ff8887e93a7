import { type Flags, GLOBAL_FLAGS } from '@shoal/arguments';
import type { CommandEntry, CommandGroup } from '@shoal/invocation';
import type { Terminal } from '@shoal/terminal';
import type { Argv } from 'yargs';

const WIDEST = 100;
const NAME_WIDTH = 18;

export async function listCommands(
  terminal: Terminal,
  groups: readonly CommandGroup[],
  aliases: readonly { readonly name: string; readonly value: string }[],
): Promise<string> {
  const row = (left: string, right: string) => terminal.fitRow(`  ${left.padEnd(NAME_WIDTH)} `, right);
  const lines = [terminal.fitRow('shoal: ', 'fast shallow clones of huge Mercurial repositories')];
  for (const { subject, commands } of groups) {
    lines.push('', `${subject}:`);
    for (const { names, summary, load } of commands) {
      lines.push(row(`shoal ${names[0]}`, summary));
      if (terminal.verbose) lines.push(row('', `  $ ${(await load()).command.example}`));
    }
  }
  const defined = aliases.filter(({ name }) => !name.includes(':'));
  if (defined.length > 0) lines.push('', 'Your aliases:');
  for (const { name, value } of defined) lines.push(row(`shoal ${name}`, value.replaceAll('\n', ' ')));
  lines.push(
    '',
    terminal.fitRow(
      '',
      "Use 'shoal help COMMAND' for a command's flags, and 'shoal help -v' for an example of each command.",
    ),
  );
  return `${lines.join('\n')}\n`;
}

export async function explainCommand({ names, load }: CommandEntry, columns: number): Promise<string> {
  const [{ default: yargs }, { command }] = await Promise.all([import('yargs'), load()]);
  const page = yargs([]).scriptName('shoal').locale('en').help(false).version(false).wrap(Math.min(columns, WIDEST));
  const [name, ...aliases] = names;
  const aliasLine = aliases.length > 0 ? `\n\nAliases: ${aliases.join(', ')}` : '';
  page.usage(`${`shoal ${name} ${command.usage}`.trim()}${aliasLine}\n\n${command.description}`);
  page.epilogue(`Example:\n  ${command.example}`);
  addFlags(page, 'Flags:', command.flags);
  addFlags(page, 'Global flags:', GLOBAL_FLAGS);
  return `${await page.getHelp()}\n`;
}

function addFlags(page: Argv, group: string, flags: Flags): void {
  for (const [name, { short, value, repeats, help }] of Object.entries(flags)) {
    const describe = repeats ? `${help} (may repeat)` : help;
    page.option(value ? `${name} ${value}` : name, { alias: short, describe, group });
  }
}
