import { earlyFlags } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { visibleView } from '@shoal/history';
import { type Command, type CommandEntry, defineCommand, findClone, type Invocation } from '@shoal/invocation';
import { Repo, Resources } from '@shoal/repo';
import { CommandNames } from '@shoal/routing';
import { RevsetContext } from '@shoal/select';
import { completionCandidates, type NameKind, unquoteShellWords } from './completion/candidates.ts';
import { COMPLETION_SCRIPTS } from './completion/scripts.ts';

/** The table of commands holds this one, so it is handed in and not imported. */
export function completionCommand(commands: readonly CommandEntry[]): Command {
  return defineCommand({
    usage: 'bash | fish | zsh',
    description:
      'Prints a script that makes the shell complete commands, flags, bookmarks, branches, tags and path names. ' +
      'Load it from ~/.bashrc, from ~/.zshrc after compinit, or in fish with `shoal completion fish | source`.',
    example: 'eval "$(shoal completion bash)"',
    flags: { words: { help: 'print what the last of these words may become, as the scripts do' } },
    operands: [0, Infinity],
    async run(invocation, args) {
      const script = COMPLETION_SCRIPTS.get(args.operands.join(' '));
      if (args.has('words')) await complete(invocation, commands, unquoteShellWords(args.operands));
      else if (script) invocation.terminal.write(script);
      else
        throw new ShoalError(
          'input',
          args.operands.length > 0 ? `no completion for '${args.operands.join(' ')}'` : 'name a shell',
          { hint: 'use bash, fish or zsh' },
        );
      return 0;
    },
  });
}

async function complete(invocation: Invocation, commands: readonly CommandEntry[], words: string[]): Promise<void> {
  const root = findClone(earlyFlags(words.slice(0, -1)).value('repository'), invocation.config);
  const config = invocation.settings.in(root);
  const names = async (kind: NameKind) => {
    if (root === undefined) return [];
    using repo = new Repo(root, config, new Resources());
    return [...new RevsetContext(visibleView(repo))[kind === 'branches' ? 'branchHeads' : kind]().keys()];
  };
  for (const word of await completionCandidates(words, {
    commands: CommandNames.of(commands, config),
    config,
    names,
  })) {
    invocation.terminal.write(`${word}\n`);
  }
}
