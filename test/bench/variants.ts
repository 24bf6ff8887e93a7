const BASE = { projects: 1, changesets: 3000, revisions: 200, heads: 50, packs: 10, clones: 2 };
const tenfold = (dimension: keyof typeof BASE) => ({ ...BASE, [dimension]: 10 * BASE[dimension] });

/** What `growth` compares: a base, and then ten times as much of one thing at a time. */
export const VARIANTS = {
  base: BASE,
  files: tenfold('projects'),
  changesets: tenfold('changesets'),
  revisions: tenfold('revisions'),
  heads: tenfold('heads'),
  packs: tenfold('packs'),
  clones: tenfold('clones'),
};

export type Variant = typeof BASE;
