import { type Command, type CommandGroup, defineCommand, locateSettings } from '@shoal/invocation';
import { CommandNames, type CommandTarget, handOver, isHgTopic, isShellAlias, readAlias } from '@shoal/routing';
import { explainCommand, listCommands } from './help/pages.ts';

/** The table of commands holds this one, so it is handed in and not imported. */
export function helpCommand(groups: readonly CommandGroup[]): Command {
  return defineCommand({
    usage: '[COMMAND | TOPIC]',
    description:
      'Lists the commands by subject, or explains one. With --verbose the list has an example for each. ' +
      "Topics such as revsets, templates and patterns are hg's, and an installed hg explains them.",
    example: 'shoal help clone',
    flags: {},
    operands: [0, 1],
    async run(invocation, { operands: [topic] }) {
      const { terminal, surroundings, cwd } = invocation;
      const { config } = locateSettings(invocation);
      terminal.configure(config);
      if (topic === undefined) {
        terminal.page('help');
        terminal.write(await listCommands(terminal, groups, config.section('alias')));
        return 0;
      }
      const names = CommandNames.of(
        groups.flatMap(({ commands }) => commands),
        config,
      );
      let target: CommandTarget | undefined = isHgTopic(topic) ? { kind: 'hg' } : names.find(topic);
      if (!target) throw names.unknown(topic);
      if (target.kind === 'hg')
        return handOver({ command: `help ${topic}`, words: ['help', topic], cwd, config }, surroundings, terminal);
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
