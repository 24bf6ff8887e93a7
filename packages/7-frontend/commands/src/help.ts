import { secondary } from '@shoal/arguments';
import { foreignExtensions } from '@shoal/config';
import { onlyInHg } from '@shoal/core';
import { type Command, type CommandEntry, type CommandGroup, defineCommand, locateSettings } from '@shoal/invocation';
import { CommandNames, type CommandTarget, handOver, isHgTopic, isShellAlias, readAlias } from '@shoal/routing';
import { explainCommand, listCommands, listEverydayCommands, WIDEST } from './help/pages.ts';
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
      command: { short: 'c', help: 'take the word for a command, and not a topic' },
      keyword: { short: 'k', help: 'list the commands and topics whose summary has the word' },
    }),
    operands: [0, 1],
    async run(invocation, args) {
      const [topic] = args.operands;
      const { terminal, surroundings } = invocation;
      const { config } = locateSettings(invocation);
      terminal.configure(config);
      const topics = args.has('command') ? [] : TOPICS;
      const page = topics.find(({ names }) => names.includes(topic ?? ''));
      if (topic === undefined || args.has('keyword') || page) {
        terminal.page('help');
        const rows = topics.map(({ names, summary }) => [`shoal help ${names[0]}`, summary] as const);
        if (page && !args.has('keyword')) terminal.write(explainTopic(page, Math.min(terminal.columns, WIDEST)));
        else terminal.write(await listCommands(terminal, groups, config.section('alias'), rows, topic));
        return 0;
      }
      const names = CommandNames.of(
        groups.flatMap(({ commands }) => commands),
        config,
      );
      let target: CommandTarget | undefined =
        !args.has('command') && (isHgTopic(topic) || topic.includes('.')) ? { kind: 'hg' } : names.find(topic);
      const forHg = onlyInHg(topic);
      if (!target)
        throw foreignExtensions(config).length > 0 && invocation.goesToHg(forHg) ? forHg : names.unknown(topic);
      if (target.kind === 'hg')
        return handOver(
          {
            command: `help ${topic}`,
            words: invocation.words.includes('help') ? invocation.words : ['help', topic],
            cwd: surroundings.cwd(),
            config,
          },
          surroundings,
          terminal,
        );
      terminal.page('help');
      while (target?.kind === 'alias') {
        const meaning = isShellAlias(target)
          ? `a shell alias for: ${target.definition.slice(1)}`
          : `an alias for: shoal ${target.definition}`;
        const doc = config.raw('alias', `${target.name}:doc`);
        terminal.write(`${target.name} is ${meaning}\n${doc ? `\n${doc}\n` : ''}`);
        target = isShellAlias(target) ? undefined : readAlias(target).target;
        if (target?.kind === 'own') terminal.write('\n');
      }
      if (target?.kind === 'own') terminal.write(await explainCommand(target.entry, terminal.columns));
      return 0;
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
