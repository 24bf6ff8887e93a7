import { SHOAL } from '../support/program.ts';

export const CLIENTS = ['shoal', 'hg', 'git'] as const;
export type Client = (typeof CLIENTS)[number];

export const PROGRAMS: Record<Client, readonly string[]> = {
  shoal: [SHOAL],
  hg: ['hg'],
  git: ['git'],
};

/** Each client's quickest lazy clone. For git, zero means a worker for each core. */
export const CLONE: Record<Client, readonly string[]> = {
  shoal: ['clone'],
  hg: ['clone', '--shallow', '--stream'],
  git: ['clone', '--filter=blob:none', '--config', 'checkout.workers=0', '--config', 'feature.manyFiles=true'],
};

export const NO_CHECKOUT: Record<Client, string> = { shoal: '--noupdate', hg: '--noupdate', git: '--no-checkout' };

/** Settings as `section.name`, for hg and shoal. */
export type Settings = Readonly<Record<string, string | number | boolean>>;

export const TUNING: Record<Client, Settings> = {
  shoal: {
    // Should the benchmark be killed, its daemons do not linger for hours.
    'shoal.daemonidle': 600,
    // What is timed as shoal must never be hg.
    'shoal.fallback': false,
  },
  // By default hg writes 10,000 requests before it reads a reply, and hangs once the pipes are full.
  // It also crashes at checkout if `.hgtags` is shallow.
  hg: { 'remotefilelog.getfilestype': 'threaded', 'remotefilelog.excludepattern': '.hgtags' },
  git: {},
};
