import { UsageError } from '../args/parse.ts';
import type { CommandEntry } from '../command.ts';
import { CACHE_COMMANDS } from './cache.ts';
import { CLONE_COMMANDS } from './clone.ts';
import { COMMIT_COMMANDS } from './commit.ts';
import { CONTENTS_COMMANDS } from './contents.ts';
import { DAEMON_COMMANDS } from './daemon.ts';
import { HISTORY_COMMANDS } from './history.ts';
import { MERGE_COMMANDS } from './merge.ts';
import { PROGRAM_COMMANDS } from './program.ts';
import { WORKING_COMMANDS } from './working.ts';

export const COMMANDS: readonly CommandEntry[] = [
  ...CLONE_COMMANDS,
  ...WORKING_COMMANDS,
  ...COMMIT_COMMANDS,
  ...MERGE_COMMANDS,
  ...HISTORY_COMMANDS,
  ...CONTENTS_COMMANDS,
  ...CACHE_COMMANDS,
  ...DAEMON_COMMANDS,
  ...PROGRAM_COMMANDS,
  {
    names: ['help'],
    summary: 'list the commands, or explain one',
    load: () =>
      import('../commands/help.ts').then(({ helpCommand }) => ({ command: helpCommand(COMMANDS, findCommand) })),
  },
];

/** Takes a name, an alias or a unique prefix. */
export function findCommand(word: string): CommandEntry {
  const exact = COMMANDS.find(({ names }) => names.includes(word));
  if (exact) return exact;
  const matches = COMMANDS.filter(({ names }) => word !== '' && names.some((name) => name.startsWith(word)));
  const [only, ...others] = matches;
  if (!only) throw new UsageError(`unknown command '${word}'`, "use 'shoal help' for a list of commands");
  if (others.length === 0) return only;
  throw new UsageError(`command '${word}' is ambiguous:\n    ${matches.map(({ names }) => names[0]).join(' ')}`);
}
