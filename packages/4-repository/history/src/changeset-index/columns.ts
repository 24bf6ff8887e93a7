/** What the index holds of a run of changesets, and how each kind of search reads it. */
import {
  pathFromLatin1,
  pathFromText,
  pathToText,
  type RepoPath,
  type Rev,
  ROOT_PATH,
  type Scope,
  textFromLatin1,
} from '@shoal/core';
import type { ChangesetSearch } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { markTerms, type TermTable, TermTableBuilder } from './terms.ts';

export interface Columns {
  /** Seconds, as a little-endian double for each changeset. */
  readonly date: Buffer;
  readonly user: TermTable;
  readonly branch: TermTable;
  /** In a narrow clone, a very long changeset has the one term `UNLISTED`, and a search reads its files. */
  readonly path: TermTable;
  /** The words of the user, the description and the paths, in lower case. */
  readonly text: TermTable;
}

export const COLUMN_NAMES = ['date', 'user', 'branch', 'path', 'text'] as const satisfies (keyof Columns)[];

const DATE_SIZE = 8;
const WORD = /[a-z0-9\u0080-\uffff]+/g;
/** With more roots than this, trying every path is quicker than searching for each root. */
const MAX_ROOTS = 16;
const MAX_SEARCHED_WORDS = 4;
/** The paths of an import could take more space than all that a narrow clone tracks. */
const LONGEST_LISTED_IF_NARROW = 256 << 10;
/** No path starts so. */
const UNLISTED = '/';

/** Only the `wanted` columns are filled. */
export function buildColumns(
  { store: { changelog }, isNarrow }: Repo,
  start: Rev,
  size: number,
  wanted: readonly (keyof Columns)[],
): Columns {
  const dates = Buffer.alloc(size * DATE_SIZE);
  const [users, branches] = [new TermTableBuilder(), new TermTableBuilder()];
  const [paths, words] = [new TermTableBuilder(), new TermTableBuilder()];
  const [wantsPaths, wantsWords] = [wanted.includes('path'), wanted.includes('text')];
  for (let rev = start, position = 0; position < size; rev++, position++) {
    const changeset = changelog.read(rev);
    dates.writeDoubleLE(changeset.date.seconds, position * DATE_SIZE);
    users.add(changeset.user, position);
    branches.add(changeset.branch, position);
    const isListed = !isNarrow || changelog.size(rev) <= LONGEST_LISTED_IF_NARROW;
    if (wantsPaths) for (const path of isListed ? changeset.files : [UNLISTED]) paths.add(path, position);
    if (!wantsWords) continue;
    const text = [changeset.user, changeset.description, ...changeset.files.map(pathToText)].join('\n');
    for (const word of wordsOf(text)) words.add(word, position);
  }
  return {
    date: dates,
    user: users.finish(pathFromText),
    branch: branches.finish(pathFromText),
    path: paths.finish(),
    text: words.finish(pathFromText),
  };
}

function wordsOf(text: string): readonly string[] {
  return text.toLowerCase().match(WORD) ?? [];
}

export type ColumnReader = <Name extends keyof Columns>(name: Name) => Columns[Name];

/** The files within `scope` that the changeset at `position` lists. */
type FileReader = (position: number, scope: Scope) => readonly RepoPath[];

/** 1 at the position of each of the `size` changesets that answers `search`. A narrow clone gives `readFiles`. */
export function searchColumns(
  read: ColumnReader,
  size: number,
  search: ChangesetSearch,
  readFiles?: FileReader,
): Uint8Array {
  const hits = new Uint8Array(size);
  switch (search.field) {
    case 'date': {
      const dates = read('date');
      return hits.map((_, position) => {
        const seconds = dates.readDoubleLE(position * DATE_SIZE);
        return Number(seconds >= search.start && seconds <= search.end);
      });
    }
    case 'user':
    case 'branch':
      markTerms(read(search.field), { accepts: (term) => search.matches(textFromLatin1(term)) }, hits);
      return hits;
    case 'path': {
      const roots = search.roots.length > MAX_ROOTS ? [ROOT_PATH] : search.roots;
      if (readFiles) {
        markTerms(read('path'), { startingWith: UNLISTED }, hits);
        const scope = scopeBelow(roots, search.matches);
        for (let at = hits.indexOf(1); at >= 0; at = hits.indexOf(1, at + 1))
          hits[at] = Number(readFiles(at, scope).length > 0);
      }
      const accepts = (term: string) => term !== UNLISTED && search.matches(pathFromLatin1(term));
      for (const startingWith of roots) markTerms(read('path'), { startingWith, accepts }, hits);
      return hits;
    }
    case 'text': {
      // Wherever the text occurs, each of its words lies within some word.
      const longest = wordsOf(search.containing).toSorted((a, b) => b.length - a.length);
      return longest.slice(0, MAX_SEARCHED_WORDS).reduce((all, word) => {
        const own = new Uint8Array(size);
        markTerms(read('text'), { containing: pathFromText(word) }, own);
        return all.map((hit, position) => hit & (own[position] ?? 0));
      }, hits.fill(1));
    }
  }
}

/** `matches` accepts only paths that start with one of `roots`. */
function scopeBelow(roots: readonly RepoPath[], matches: Scope['matches']): Scope {
  const mayHold = (prefix: string) => roots.some((root) => root.startsWith(prefix) || prefix.startsWith(root));
  return { matches, visit: (folder) => (folder === ROOT_PATH || mayHold(`${folder}/`) ? 'some' : 'none') };
}
