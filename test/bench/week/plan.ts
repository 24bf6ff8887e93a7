/** Chooses a week's changesets and files in any history, by a seed and by rules that know nothing of prefetching. */
import { fileContents, pathToText, type RepoPath } from '@shoal/core';
import { isBinary } from '@shoal/delta';
import { ancestorTest, type Store } from '@shoal/revlog';
import { Random } from '../monorepo/random.ts';
import type { HgServer } from '../monorepo/server.ts';

const DAYS = 5;
const PULLS = 2 * DAYS;
/** How many changesets the team lands in the week. A short history gives a third of its own. */
const CHANGESETS = 500;
const FILES_A_DAY = 5;
const PLAIN = /^\w[\w/.-]*$/;

export interface Day {
  /** The server's head at each of the two pulls. */
  readonly heads: readonly [string, string];
  /** A changeset of the team's that the user reads. */
  readonly reviewed: string;
  /** No two days have a file in common. */
  readonly files: readonly string[];
}

export interface Week {
  /** The server's head when the week begins. */
  readonly start: string;
  readonly days: readonly Day[];
  /** A changeset from a week before the start, which is known to be good. */
  readonly good: string;
  /** The changesets that have the bug. It came in at some time between `good` and the third day. */
  readonly bad: ReadonlySet<string>;
}

export function planWeek(server: HgServer): Week {
  using store = server.openStore();
  const { changelog } = store;
  const random = new Random('week');
  const span = Math.min(CHANGESETS, Math.floor(changelog.length / 3));
  const stops = Array.from({ length: PULLS + 1 }, (_, at) => server.mainLineBack(Math.round(span * (1 - at / PULLS))));
  const good = server.mainLineBack(2 * span);
  const since = (older: number, newer: number) => {
    const [isOld, isNew] = [ancestorTest(changelog, [older]), ancestorTest(changelog, [newer])];
    return Array.from({ length: newer - older }, (_, at) => older + 1 + at).filter((rev) => isNew(rev) && !isOld(rev));
  };
  const oneOf = (revs: readonly number[]) => revs[random.below(revs.length)];

  const files = chooseFiles(store, since(good, changelog.tip), stops, random);
  const culprit = oneOf(since(good, stops[DAYS]).filter((rev) => ancestorTest(changelog, [rev])(good)));
  if (files.length < DAYS * FILES_A_DAY || culprit === undefined)
    throw new Error(`the history is too short for a week, which needs ${DAYS * FILES_A_DAY} text files that change`);
  const bad = new Set([culprit]);
  for (let rev = culprit; rev < changelog.length; rev++)
    if (changelog.parents(rev).some((parent) => bad.has(parent))) bad.add(rev);

  const days = Array.from({ length: DAYS }, (_, day): Day => {
    const [evening, morning, afternoon] = stops.slice(2 * day);
    const plain = since(evening, morning).filter((rev) => changelog.parents(rev)[1] < 0);
    return {
      heads: [changelog.node(morning), changelog.node(afternoon)],
      reviewed: changelog.node(oneOf(plain) ?? morning),
      files: files.slice(day * FILES_A_DAY, (day + 1) * FILES_A_DAY),
    };
  });
  return {
    start: changelog.node(stops[0]),
    days,
    good: changelog.node(good),
    bad: new Set([...bad].map((rev) => changelog.node(rev))),
  };
}

/** The user works where the team does: each file is one of those of a changeset that is drawn from `revs`. */
function chooseFiles(store: Store, revs: readonly number[], stops: readonly number[], random: Random): string[] {
  const { changelog, manifests } = store;
  const trees = stops.map((rev) => manifests.read(changelog.read(rev).manifest));
  const isEditable = (path: RepoPath) => {
    if (!PLAIN.test(path) || !trees.every((tree) => tree.get(path) && tree.get(path).flag !== 'l')) return false;
    const log = store.filelog(path);
    return !isBinary(fileContents(log.raw(log.rev(trees[0].get(path).node)).bytes));
  };
  const chosen = new Set<RepoPath>();
  for (const rev of random.shuffled(revs)) {
    if (chosen.size === DAYS * FILES_A_DAY) break;
    const path = random.shuffled(changelog.read(rev).files).find((path) => !chosen.has(path) && isEditable(path));
    if (path) chosen.add(path);
  }
  return [...chosen].map(pathToText);
}
