import { Random } from './random.ts';
import { addCommit, addEdits, buildProjects, widePath } from './wide.ts';

/** A repository with a flat manifest, whose dimensions can grow one at a time. */
export interface Shape {
  /** Of `fanOut` times `fanOut` files each. */
  readonly projects: number;
  readonly changesets: number;
  /** Of the busy file. */
  readonly revisions: number;
  readonly heads: number;
}

export const BUSY_FILE = widePath(0, 0, 0);
/** The last ones do the same in every shape: each edits a few files, and the very last the busy file. */
export const LAST_COMMITS = 100;
const EDITS_IN_LAST = 3;

export function buildShapedRepo(dir: string, { projects, changesets, revisions, heads }: Shape, fanOut = 100): void {
  buildProjects(dir, { projects, fanOut, hasTrees: false }, (store, transaction) => {
    const [early, late] = [new Random('early'), new Random('late')];
    const pick = (random: Random) => widePath(0, 1 + random.below(fanOut - 1), random.below(fanOut));
    for (let rev = 1; rev <= heads; rev++) addCommit(store, transaction, new Map(), 0);
    for (let rev = heads + 1; rev < changesets - LAST_COMMITS; rev++)
      addEdits(store, transaction, [rev - heads < revisions - 1 ? BUSY_FILE : pick(early)]);
    for (let left = LAST_COMMITS; left > 0; left--)
      addEdits(store, transaction, left === 1 ? [BUSY_FILE] : Array.from({ length: EDITS_IN_LAST }, () => pick(late)));
  });
}
