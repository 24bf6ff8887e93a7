import type { CommandEntry } from '../command.ts';

/** Committing and sharing. */
export const COMMIT_COMMANDS: readonly CommandEntry[] = [
  {
    names: ['commit', 'ci'],
    summary: 'record changes as a new changeset',
    load: () => import('../commands/commit.ts'),
  },
  {
    names: ['branch'],
    summary: 'show or set the branch of the next commit',
    load: () => import('../commands/branch.ts'),
  },
  {
    names: ['bookmarks', 'bookmark'],
    summary: 'list, set, move or delete bookmarks',
    load: () => import('../commands/bookmarks.ts'),
  },
  { names: ['tag'], summary: 'give a changeset a lasting name', load: () => import('../commands/tag.ts') },
  { names: ['phase'], summary: 'show or set the phase of changesets', load: () => import('../commands/phase.ts') },
  { names: ['push'], summary: 'send changesets to a server', load: () => import('../commands/push.ts') },
  {
    names: ['incoming', 'in'],
    summary: 'list the changesets that a pull would bring',
    load: () => import('../commands/incoming.ts'),
  },
  {
    names: ['outgoing', 'out'],
    summary: 'list the changesets that a push would send',
    load: () => import('../commands/outgoing.ts'),
  },
  { names: ['bundle'], summary: 'write changesets to a file', load: () => import('../commands/bundle.ts') },
  { names: ['unbundle'], summary: 'add the changesets of bundle files', load: () => import('../commands/unbundle.ts') },
  {
    names: ['debuglfsupload'],
    summary: 'upload LFS objects without a push',
    load: () => import('../commands/debuglfsupload.ts'),
  },
];
