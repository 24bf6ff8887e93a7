import type { CommandEntry } from '../command.ts';

/** The contents of files. */
export const CONTENTS_COMMANDS: readonly CommandEntry[] = [
  { names: ['cat'], summary: 'print files as they are in a revision', load: () => import('../commands/cat.ts') },
  { names: ['files'], summary: 'list tracked files', load: () => import('../commands/files.ts') },
  { names: ['diff'], summary: 'show how files differ between revisions', load: () => import('../commands/diff.ts') },
  {
    names: ['annotate', 'blame'],
    summary: 'show which changeset brought each line',
    load: () => import('../commands/annotate.ts'),
  },
  { names: ['grep'], summary: 'search files or their history', load: () => import('../commands/grep.ts') },
  { names: ['export'], summary: 'print changesets as patches', load: () => import('../commands/export.ts') },
  { names: ['import', 'patch'], summary: 'apply patches and commit them', load: () => import('../commands/import.ts') },
  {
    names: ['archive'],
    summary: "write a revision's files to a folder or an archive",
    load: () => import('../commands/archive.ts'),
  },
];
