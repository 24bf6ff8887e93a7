import type { Dialog } from '@shoal/core';
import type { Surroundings, Terminal } from '@shoal/terminal';

export function dialogOn(surroundings: Surroundings, terminal: Terminal): Dialog {
  return {
    isInteractive: () => terminal.isInteractive,
    write: (text, label) => terminal.write(text, label),
    async pick(request) {
      const { stdin, stdout, screen, signal, ownProcess } = surroundings;
      if (!screen || !terminal.isInteractive || !stdin.isTerminal() || !stdout.isTerminal()) return 'no terminal';
      const { pickChanges } = await import('@shoal/picker');
      terminal.flush();
      return (await pickChanges(screen(), request, { signal, catchSignals: ownProcess?.catchSignals })) ?? 'quit';
    },
  };
}
