import type { CommandEntry } from '@shoal/invocation';

export const STACK_COMMANDS: readonly CommandEntry[] = [
  { names: ['prev', 'previous'], summary: 'go down the stack', load: () => import('./prev.ts') },
  { names: ['next'], summary: 'go up the stack', load: () => import('./next.ts') },
  {
    names: ['amend'],
    summary: 'change the current changeset, and rebase those above',
    load: () => import('./amend.ts'),
  },
  { names: ['absorb'], summary: 'put each edit into the draft that it belongs to', load: () => import('./absorb.ts') },
  { names: ['unamend'], summary: 'take back the last amend', load: () => import('./unamend.ts') },
  { names: ['uncommit'], summary: 'take files out of the current changeset', load: () => import('./uncommit.ts') },
  { names: ['split'], summary: 'make several changesets of one', load: () => import('./split.ts') },
  { names: ['fold'], summary: 'make one changeset of several', load: () => import('./fold.ts') },
  { names: ['restack'], summary: 'rebase what a rewrite has left behind', load: () => import('./restack.ts') },
];
