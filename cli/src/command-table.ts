import { UsageError } from './args/parse.ts';
import type { CommandEntry } from './command.ts';

export const COMMANDS: readonly CommandEntry[] = [
  { names: ['cat'], summary: 'print files as they are in a revision', load: () => import('./commands/cat.ts') },
  { names: ['clone'], summary: 'make a shallow clone of a repository', load: () => import('./commands/clone.ts') },
  {
    names: ['config', 'showconfig', 'debugconfig'],
    summary: 'print settings',
    load: () => import('./commands/config.ts'),
  },
  { names: ['files'], summary: 'list tracked files', load: () => import('./commands/files.ts') },
  {
    names: ['help'],
    summary: 'list the commands, or explain one',
    load: () =>
      import('./commands/help.ts').then(({ helpCommand }) => ({ command: helpCommand(COMMANDS, findCommand) })),
  },
  {
    names: ['prefetch'],
    summary: 'fetch files into the cache ahead of need',
    load: () => import('./commands/prefetch.ts'),
  },
  { names: ['pull'], summary: 'bring in new changesets from a server', load: () => import('./commands/pull.ts') },
  { names: ['recover'], summary: 'undo an interrupted transaction', load: () => import('./commands/recover.ts') },
  { names: ['root'], summary: 'print the top folder of the clone', load: () => import('./commands/root.ts') },
  {
    names: ['update', 'up', 'checkout', 'co'],
    summary: 'move the working copy to another revision',
    load: () => import('./commands/update.ts'),
  },
  { names: ['version'], summary: "print shoal's version", load: () => import('./commands/version.ts') },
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
