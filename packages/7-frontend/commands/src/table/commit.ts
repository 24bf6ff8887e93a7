import type { CommandEntry } from '@shoal/invocation';

/** Committing and sharing. */
export const COMMIT_COMMANDS: readonly CommandEntry[] = [
  {
    names: ['commit', 'ci'],
    summary: 'record changes as a new changeset',
    load: () => import('../commit.ts'),
  },
  {
    names: ['branch'],
    summary: 'show or set the branch of the next commit',
    load: () => import('../branch.ts'),
  },
  {
    names: ['bookmarks', 'bookmark'],
    summary: 'list, set, move or delete bookmarks',
    load: () => import('../bookmarks.ts'),
  },
  { names: ['tag'], summary: 'give a changeset a lasting name', load: () => import('../tag.ts') },
  { names: ['phase'], summary: 'show or set the phase of changesets', load: () => import('../phase.ts') },
  { names: ['push'], summary: 'send changesets to a server', load: () => import('../push.ts') },
  {
    names: ['incoming', 'in'],
    summary: 'list the changesets that a pull would bring',
    load: () => import('../incoming.ts'),
  },
  {
    names: ['outgoing', 'out'],
    summary: 'list the changesets that a push would send',
    load: () => import('../outgoing.ts'),
  },
  { names: ['bundle'], summary: 'write changesets to a file', load: () => import('../bundle.ts') },
  { names: ['unbundle'], summary: 'add the changesets of bundle files', load: () => import('../unbundle.ts') },
  {
    names: ['debuglfsupload'],
    summary: 'upload LFS objects without a push',
    load: () => import('../debuglfsupload.ts'),
  },
];
