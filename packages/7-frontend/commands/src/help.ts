import { secondary } from '@shoal/arguments';
import { foreignExtensions } from '@shoal/config';
import { onlyInHg } from '@shoal/core';
import { type Command, type CommandEntry, type CommandGroup, defineCommand, locateSettings } from '@shoal/invocation';
import { CommandNames, type CommandTarget, handOver, isHgTopic } from '@shoal/routing';
import { explainAlias } from './help/alias.ts';
import { explainCommand, listCommands, listCommandsPlainly, listEverydayCommands, WIDEST } from './help/pages.ts';
import { explainTopic, TOPICS } from './help/topics.ts';

/** The table of commands holds this one, so it is handed in and not imported. */
export function helpCommand(groups: readonly CommandGroup[]): Command {
  return defineCommand({
    usage: '[COMMAND | TOPIC]',
    description:
      'Lists the commands by subject, or explains one. With --verbose the list has an example for each. ' +
      'An installed hg explains the commands and topics that only it has.',
    example: 'shoal help clone',
    flags: secondary({
      command: { short: 'c', help: 'take the word for a command, and not a topic; with no word, list only commands' },
      system: {
        short: 's',
        value: 'PLATFORM',
        repeats: true,
        help: "the platform, on which shoal's help does not depend",
      },
      keyword: { short: 'k', help: 'list the commands and topics whose summary has the word' },
    }),
    operands: [0, 1],
    async run(invocation, args) {
      const [topic] = args.operands;
      const { terminal, surroundings } = invocation;
      const { config } = locateSettings(invocation);
      terminal.configure(config);
      const commands = groups.flatMap((group) => group.commands);
      const topics = args.has('command') ? [] : TOPICS;
      const show = (text: string) => {
        terminal.page('help');
        terminal.write(text);
        return 0;
      };
      const askHg = () =>
        handOver(
          {
            command: `help ${topic}`,
            words: invocation.words.includes('help') ? invocation.words : ['help', topic ?? ''],
            cwd: surroundings.cwd(),
            config,
          },
          surroundings,
          terminal,
        );
      if (topic === undefined && args.has('command'))
        return show(listCommandsPlainly(commands, config.section('alias')));
      if (topic === undefined || args.has('keyword')) {
        const rows = topics.map(({ names, summary }) => [`shoal help ${names[0]}`, summary] as const);
        return show(await listCommands(terminal, groups, config.section('alias'), rows, topic));
      }
      const page = topics.find(({ names }) => names.includes(topic));
      if (page) return show(explainTopic(page, Math.min(terminal.columns, WIDEST)));
      const names = CommandNames.of(commands, config);
      const target: CommandTarget | undefined =
        !args.has('command') && (isHgTopic(topic) || topic.includes('.')) ? { kind: 'hg' } : names.find(topic);
      const forHg = onlyInHg(topic);
      if (!target)
        throw foreignExtensions(config).length > 0 && invocation.goesToHg(forHg) ? forHg : names.unknown(topic);
      if (target.kind === 'hg') return askHg();
      if (target.kind === 'own') return show(await explainCommand(target.entry, terminal.columns));
      const { text, needsHg } = await explainAlias(target, config, terminal.columns);
      return needsHg && invocation.goesToHg(forHg) ? askHg() : show(text);
    },
  });
}

export function overviewCommand(commands: readonly CommandEntry[]): Command {
  return defineCommand({
    usage: '',
    description: 'Lists the everyday commands.',
    example: 'shoal',
    flags: {},
    operands: [0, 0],
    async run({ terminal }) {
      terminal.write(listEverydayCommands(terminal, commands));
      return 0;
    },
  });
}
