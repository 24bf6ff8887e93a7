import type { CommandEntry } from '@shoal/invocation';

/** The contents of files. */
export const CONTENTS_COMMANDS: readonly CommandEntry[] = [
  { names: ['cat'], summary: 'print files as they are in a revision', load: () => import('../cat.ts') },
  { names: ['files'], summary: 'list tracked files', load: () => import('../files.ts') },
  { names: ['locate'], summary: 'find tracked files by name', load: () => import('../locate.ts') },
  { names: ['diff'], summary: 'show how files differ between revisions', load: () => import('../diff.ts') },
  {
    names: ['annotate', 'blame'],
    summary: 'show which changeset brought each line',
    load: () => import('../annotate.ts'),
  },
  { names: ['grep'], summary: 'search files or their history', load: () => import('../grep.ts') },
  { names: ['export'], summary: 'print changesets as patches', load: () => import('../export.ts') },
  { names: ['import', 'patch'], summary: 'apply patches and commit them', load: () => import('../import.ts') },
  {
    names: ['archive'],
    summary: "write a revision's files to a folder or an archive",
    load: () => import('../archive.ts'),
  },
];
