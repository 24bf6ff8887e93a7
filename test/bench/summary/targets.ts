import type { Client } from '../clients.ts';
import { FULL_GIT, STARTS } from '../scenarios/deep.ts';
import { BESIDE, INCREMENTAL } from '../scenarios/incremental.ts';
import { NARROW_CLONES, PROJECT_ALONE } from '../scenarios/narrow.ts';
import { LIBRARY_READS } from '../scenarios/read.ts';
import { REPACKS } from '../scenarios/repack.ts';
import { FULL_HG } from '../scenarios/search.ts';

export interface Target {
  readonly name: string;
  /** The title of its table. */
  readonly table: string;
  /** The labels of the rows to compare, where they are not the clients' names. */
  readonly rows?: Partial<Record<Client, string>>;
  /** How many times as long each peer should take. */
  readonly hg?: number;
  readonly git?: number;
  /** The row that nothing can beat, and how many times as long shoal may take. */
  readonly limit?: readonly [label: string, most: number];
}

const BARE = 'bare loop';
const NODE = 'empty Node';
const same = (name: string) => ({ name, table: name });

/** The first time, shoal may take one and a half times as long as hg in a full clone. */
const DEEP_FACTORS = { stock: 0.67, own: 0.67, cached: 2, again: 10, later: 10 };
const deep = (table: string, starts: readonly (keyof typeof STARTS)[]) =>
  starts.map((start) => ({
    name: STARTS[start].replace('shoal', table),
    table,
    rows: { shoal: STARTS[start], hg: FULL_HG, git: FULL_GIT },
    hg: DEEP_FACTORS[start],
  }));

/** The factors are those for the monorepo. */
export const TARGETS: readonly Target[] = [
  { name: 'clone from shoal serve', table: 'clone, each from its own server', hg: 12, git: 5, limit: [BARE, 1.4] },
  { name: 'clone from a stock server', table: 'clone', hg: 6, git: 2 },
  { name: 'second clone, cache warm', table: 'second clone', hg: 2.5, limit: [BARE, 1.2] },
  ...Object.values(NARROW_CLONES).map((name): Target => ({ ...same(name), limit: [PROJECT_ALONE, 2] })),
  { ...same('update across 100 commits, cached'), hg: 4, git: 1 },
  { ...same('update across 100 commits, not cached'), hg: 2, git: 1 },
  ...['status', 'diff'].map((name) => ({ ...same(name), hg: 12, git: 8 })),
  ...['commit', 'commit --amend', 'shelve', 'unshelve'].map((name) => ({ ...same(name), hg: 10, git: 2 })),
  { ...same('rebase'), hg: 2 },
  { ...same('rebase a stack of 20'), hg: 5, git: 1 },
  { ...same('absorb into a stack of 20'), hg: 5 },
  ...['cat', 'log -l 20', 'id', 'root'].map((name): Target => ({ ...same(name), hg: 3, limit: [NODE, 0.5] })),
  same(LIBRARY_READS),
  ...['log FILE', 'log -f FILE'].map((name) => ({ ...same(name), rows: { hg: FULL_HG }, hg: 1, git: 1 })),
  ...['log FOLDER', 'log -r file()', 'log -k', 'log -u', 'log -d', 'log -b'].map((name) => ({
    ...same(name),
    hg: 10,
    git: 1,
  })),
  ...deep('annotate', ['stock', 'own', 'cached', 'again', 'later']),
  ...deep('log -p FILE', ['stock', 'own', 'cached']),
  ...deep('grep --diff', ['stock', 'own', 'cached']),
  { ...same('--version'), limit: [NODE, 0.5] },
  ...Object.values(REPACKS).map((name) => ({ ...same(name), hg: 4 })),
  {
    name: 'incremental repack beside a big cache',
    table: INCREMENTAL,
    rows: { shoal: BESIDE.big },
    limit: [BESIDE.small, 1.25],
  },
];
