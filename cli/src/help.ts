import type { Argv } from 'yargs';
import { type Flags, GLOBAL_FLAGS } from './args/flags.ts';
import type { CommandEntry } from './command.ts';

const WIDEST = 100;

/** The help for one command, or the list of them all. */
export async function renderHelp(
  commands: readonly CommandEntry[],
  topic: CommandEntry | undefined,
  columns: number,
): Promise<string> {
  const { default: yargs } = await import('yargs');
  const page = yargs([]).scriptName('shoal').locale('en').help(false).version(false).wrap(Math.min(columns, WIDEST));
  if (topic === undefined) {
    page.usage('shoal: fast shallow clones of huge Mercurial repositories');
    for (const { names, summary } of commands) page.command(names[0], summary);
    page.epilogue("Use 'shoal help COMMAND' for a command's flags.");
  } else {
    const { names, load } = topic;
    const { command } = await load();
    const [name, ...aliases] = names;
    const aliasLine = aliases.length > 0 ? `\n\nAliases: ${aliases.join(', ')}` : '';
    page.usage(`${`shoal ${name} ${command.usage}`.trim()}${aliasLine}\n\n${command.description}`);
    page.epilogue(`Example:\n  ${command.example}`);
    addFlags(page, 'Flags:', command.flags);
  }
  addFlags(page, 'Global flags:', GLOBAL_FLAGS);
  return `${await page.getHelp()}\n`;
}

function addFlags(page: Argv, group: string, flags: Flags): void {
  for (const [name, { short, value, repeats, help }] of Object.entries(flags)) {
    const describe = repeats ? `${help} (may repeat)` : help;
    page.option(value ? `${name} ${value}` : name, { alias: short, describe, group });
  }
}
