import { CHANGESET_COMMANDS } from '@shoal/changeset-commands';
import type { CommandEntry, CommandGroup } from '@shoal/invocation';
import { CACHE_COMMANDS, DAEMON_COMMANDS, SERVER_COMMANDS } from '@shoal/service-commands';
import { STACK_COMMANDS } from '@shoal/stack-commands';
import { UNDO_COMMANDS } from '@shoal/undo-commands';
import { CLONE_COMMANDS } from './clone.ts';
import { COMMIT_COMMANDS } from './commit.ts';
import { CONTENTS_COMMANDS } from './contents.ts';
import { HISTORY_COMMANDS } from './history.ts';
import { MERGE_COMMANDS } from './merge.ts';
import { PROGRAM_COMMANDS } from './program.ts';
import { WORKING_COMMANDS } from './working.ts';

export const HELP_COMMAND: CommandEntry = {
  names: ['help'],
  summary: 'list the commands, or explain one',
  load: async () => ({ command: (await import('../help.ts')).helpCommand(COMMAND_GROUPS) }),
};

const COMPLETION_COMMAND: CommandEntry = {
  names: ['completion'],
  summary: 'print a completion script for bash, fish or zsh',
  load: async () => ({ command: (await import('../completion.ts')).completionCommand(COMMANDS) }),
};

/** What runs when no command is named. */
export const OVERVIEW_COMMAND: Pick<CommandEntry, 'load'> = {
  load: async () => ({ command: (await import('../help.ts')).overviewCommand(COMMANDS) }),
};

const forHg = () => import('../completion/for-hg.ts');
const HG_COMPLETION_COMMANDS: readonly CommandEntry[] = [
  {
    names: ['debugcomplete'],
    summary: 'complete a command or its flags',
    load: async () => ({ command: (await forHg()).completeCommand(COMMANDS) }),
  },
  {
    names: ['debugnamecomplete', 'debuglabelcomplete'],
    summary: 'complete a bookmark, tag or branch',
    load: async () => ({ command: (await forHg()).nameCommand }),
  },
  {
    names: ['debugpathcomplete'],
    summary: 'complete a tracked path',
    load: async () => ({ command: (await forHg()).pathCommand }),
  },
];

export const COMMAND_GROUPS: readonly CommandGroup[] = [
  { subject: 'Getting a clone', commands: CLONE_COMMANDS },
  { subject: 'The working copy', commands: WORKING_COMMANDS },
  { subject: 'Committing and sharing', commands: COMMIT_COMMANDS },
  { subject: 'Merging and setting work aside', commands: MERGE_COMMANDS },
  { subject: 'Editing a stack', commands: STACK_COMMANDS },
  { subject: 'Undoing', commands: UNDO_COMMANDS },
  { subject: 'Copying, editing and removing changesets', commands: CHANGESET_COMMANDS },
  { subject: 'History', commands: HISTORY_COMMANDS },
  { subject: 'The contents of files', commands: CONTENTS_COMMANDS },
  { subject: 'Upkeep', commands: [...CACHE_COMMANDS, ...DAEMON_COMMANDS] },
  { subject: 'Running a server', commands: SERVER_COMMANDS },
  { subject: 'shoal itself', commands: [...PROGRAM_COMMANDS, COMPLETION_COMMAND, HELP_COMMAND] },
  { subject: "For the shells' completions of hg", commands: HG_COMPLETION_COMMANDS },
];

export const COMMANDS: readonly CommandEntry[] = COMMAND_GROUPS.flatMap(({ commands }) => commands);
