import { type Command, type CommandEntry, defineCommand } from '../command.ts';
import { renderHelp } from '../help.ts';
import { columnsOf, STDOUT } from '../terminal/stream.ts';

/** The table of commands holds this one, so it is handed in and not imported. */
export function helpCommand(commands: readonly CommandEntry[], find: (word: string) => CommandEntry): Command {
  return defineCommand({
    usage: '[COMMAND]',
    description: 'Lists the commands, or explains one.',
    example: 'shoal help clone',
    flags: {},
    operands: [0, 1],
    async run({ terminal }, { operands: [topic] }) {
      terminal.write(await renderHelp(commands, topic === undefined ? undefined : find(topic), columnsOf(STDOUT)));
      return 0;
    },
  });
}
