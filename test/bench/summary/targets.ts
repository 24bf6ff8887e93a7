export interface Target {
  readonly name: string;
  /** The title of its table. */
  readonly table: string;
  /** How many times as long each peer should take. */
  readonly hg?: number;
  readonly git?: number;
  /** The row that nothing can beat, and how many times as long shoal may take. */
  readonly limit?: readonly [label: string, most: number];
}

const BARE = 'bare loop';
const NODE = 'empty Node';
const same = (name: string) => ({ name, table: name });

export const TARGETS: readonly Target[] = [
  { name: 'clone from shoal serve', table: 'clone, each from its own server', hg: 12, git: 5, limit: [BARE, 1.5] },
  { name: 'clone from a stock server', table: 'clone', hg: 7, git: 3 },
  { name: 'second clone, cache warm', table: 'second clone', hg: 2.5, limit: [BARE, 1.25] },
  { ...same('update across 100 commits, cached'), hg: 4, git: 2.5 },
  { ...same('update across 100 commits, not cached'), hg: 4, git: 2.5 },
  { ...same('status'), hg: 12, git: 2 },
  { ...same('commit'), hg: 5, git: 1 },
  { ...same('shelve'), hg: 5, git: 1 },
  { ...same('unshelve'), hg: 5, git: 1 },
  { ...same('cat'), hg: 3, limit: [NODE, 2] },
  { ...same('log -l 20'), hg: 3, limit: [NODE, 2] },
  { ...same('--version'), limit: [NODE, 1.25] },
  { ...same('full repack'), hg: 6 },
];
