/** Chooses what to search for in any history, by rules that do not depend on who is searching. */
import { posix } from 'node:path';
import { pathToText, type RepoPath } from '@shoal/core';
import type { HgServer } from './server.ts';

/** The word, the user and the folder are those whose share of the changesets is nearest to this. */
const SHARE = 0.005;
const WORD = /\b[a-z]{7,}\b/g;
/** A name that no client takes for a pattern. */
const PLAIN = /^[\w/.-]+$/;
const DAYS = 30;

export interface Subjects {
  /** The files of the tip, the most changed first. */
  readonly files: readonly RepoPath[];
  /** The most changed file. */
  readonly file: string;
  readonly folder: string;
  readonly word: string;
  readonly user: string;
  /** The named branch with the fewest changesets. */
  readonly branch: string;
  /** The first and last day of a month in the middle of the history. */
  readonly days: readonly [string, string];
}

export function chooseSubjects(server: HgServer): Subjects {
  using store = server.openStore();
  const { changelog } = store;
  const [files, folders, words, users, branches] = Array.from({ length: 5 }, () => new Map<string, number>());
  const count = (counts: Map<string, number>, terms: readonly string[]) => {
    for (const term of new Set(terms)) counts.set(term, (counts.get(term) ?? 0) + 1);
  };
  for (let rev = 0; rev < changelog.length; rev++) {
    const changeset = changelog.read(rev);
    count(files, changeset.files);
    count(folders, changeset.files.map(posix.dirname));
    count(words, changeset.description.match(WORD) ?? []);
    count(users, changeset.user.match(/(?<=<)[\w.-]+@[\w.-]+(?=>)/) ?? []);
    count(branches, [changeset.branch]);
  }
  const nearest = (counts: Iterable<[string, number]>, wanted = SHARE * changelog.length) =>
    [...counts].sort(([, a], [, b]) => Math.abs(a - wanted) - Math.abs(b - wanted))[0]?.[0] ?? '';
  const current = server.filesAtTip().map(({ path }) => path);
  current.sort((a, b) => (files.get(b) ?? 0) - (files.get(a) ?? 0));
  const parents = new Set([...folders.keys()].map(posix.dirname));
  const leaves = [...new Set(current.map(posix.dirname))].filter((path) => !parents.has(path) && PLAIN.test(path));
  const { seconds } = changelog.read(changelog.length >> 1).date;
  const day = (later: number) => new Date((seconds + later * 86_400) * 1000).toISOString().slice(0, 10);
  return {
    files: current,
    file: pathToText(current.find((path) => PLAIN.test(path))),
    folder: nearest(leaves.map((path) => [path, folders.get(path)])) || '.',
    word: nearest(words),
    user: nearest(users),
    branch: nearest(branches, 0),
    days: [day(0), day(DAYS)],
  };
}
