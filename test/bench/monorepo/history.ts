/**
 * Generates a history: a main line, topics that are merged into it, and a named branch for each release, which takes
 * grafts. Its shape lies between those of Mercurial's and git's own histories, as docs/development/benchmark.md shows.
 */
import { posix } from 'node:path';
import { pathFromLatin1, pathToText, type RepoPath } from '@shoal/core';
import type { Tree } from '../tree.ts';
import type { Commit, FileWrite } from './commit.ts';
import { type Edit, randomEdit } from './edit.ts';
import { Random } from './random.ts';

export const START_TIME = Date.UTC(2010, 0, 1) / 1000;
const SECONDS_BETWEEN_COMMITS = 3600;
const AUTHORS = 1500;
const RELEASES = 50;
const MIN_COMMITS_PER_RELEASE = 30;
const MAX_OPEN_TOPICS = 8;
/** What kind of commit comes next. The rest are on the main line. */
const COMMIT_SHARE = { merge: 0.15, newTopic: 0.15, topic: 0.15, graft: 0.03 };
/** How often a commit on the main line also adds, removes or renames a file. */
const FILE_SHARE = { added: 0.15, removed: 0.035, renamed: 0.04 };
/** The number of files in a commit follows a power law with this exponent. */
const FILES_EXPONENT = 1.55;
const MAX_FILES_PER_COMMIT = 100;
/** Flattens the top of the ranking, so that the hottest file has one change in forty. */
const RANK_OFFSET = 3;
const MAX_EDITED_BYTES = 128 << 10;
/** The text that a message's words are taken from. */
const MESSAGE_SOURCE_BYTES = 800;

/** A file through its renames, as the main line has it now. */
interface Slot {
  file: FileWrite;
}

/** A line of commits that has left the main one. */
interface Branch {
  readonly name?: string;
  head: number;
  /** How files were at the fork, for those that the main line has written since. `undefined` if they were not there. */
  readonly atFork: Map<Slot, FileWrite | undefined>;
  /** Its files, with the edits that the main line lacks. */
  readonly changed: Map<Slot, { readonly file: FileWrite; readonly edits: readonly Edit[] }>;
}

/** The import of `tree` and `count` commits on top of it, the same on every run. The last is the only head. */
export function* generateHistory(tree: Tree, count: number): Generator<Commit> {
  const written = [...tree.flags].map(([path, flag]) => ({ path, flag, read: () => tree.read(path) }));
  yield { parents: [], author: author(0), time: START_TIME, message: 'Import the source tree', written, removed: [] };
  const project = new Project(written, 0, START_TIME);
  const commitsPerRelease = Math.max(MIN_COMMITS_PER_RELEASE, Math.floor(count / RELEASES));
  for (let number = 1; number <= count; number++) {
    // What is left must be enough to merge every branch.
    if (count - number <= project.unmerged) yield project.finish();
    else if (number % commitsPerRelease === commitsPerRelease - 1) yield project.endRelease();
    else yield number % commitsPerRelease === 0 ? project.startRelease() : project.next();
  }
}

/** `count` more commits in a line, on top of the `files` that commit number `last` left at `time`. */
export function continueHistory(files: readonly FileWrite[], last: number, time: number, count: number): Commit[] {
  const project = new Project(files, last, time);
  return Array.from({ length: count }, () => project.finish());
}

export function author(id: number): string {
  return `Developer ${id} <developer${id}@example.org>`;
}

/** Generated commits leave these alone, so that a scenario can edit one. */
export const isReadme = (path: RepoPath): boolean => /(^|\/)README[^/]*$/.test(path);

function isEditable({ path, flag, read }: FileWrite): boolean {
  if (flag === 'l' || isReadme(path) || posix.basename(path).startsWith('.')) return false;
  const contents = read();
  return contents.length <= MAX_EDITED_BYTES && !contents.includes(0);
}

class Project {
  readonly #random = new Random('shoal');
  /** The most often edited first. */
  readonly #slots: Slot[];
  #branches: Branch[] = [];
  #main: number;
  #number: number;
  #time: number;
  #releases = 0;
  /** The last commit of the main line, until it is grafted. */
  #graftable: { readonly commit: Commit; readonly edits: ReadonlyMap<Slot, Edit> } | undefined;

  constructor(files: readonly FileWrite[], last: number, time: number) {
    this.#slots = this.#random.shuffled(files.filter(isEditable)).map((file) => ({ file }));
    [this.#main, this.#number, this.#time] = [last, last, time];
  }

  get unmerged(): number {
    return this.#branches.length;
  }

  next(): Commit {
    const topics = this.#branches.filter(({ name }) => !name);
    const topic = topics[this.#random.below(topics.length)];
    const stable = this.#branches.find(({ name }) => name);
    const kind = this.#random.choose(COMMIT_SHARE);
    if (kind === 'merge' && topic) return this.#merge(topic);
    if (kind === 'newTopic' && topics.length < MAX_OPEN_TOPICS) return this.#onBranch(this.#fork());
    if (kind === 'topic' && topic) return this.#onBranch(topic);
    if (kind === 'graft' && stable && this.#graftable) return this.#graft(stable);
    return this.#onMain();
  }

  endRelease(): Commit {
    const stable = this.#branches.find(({ name }) => name);
    return stable ? this.#merge(stable) : this.next();
  }

  startRelease(): Commit {
    const version = ++this.#releases;
    return { ...this.#onBranch(this.#fork(`stable-${version}`)), tags: [`v${version}.0`] };
  }

  finish(): Commit {
    return this.#branches.length > 0 ? this.#merge(this.#branches[0]) : this.#onMain();
  }

  #fork(name?: string): Branch {
    const branch = { name, head: this.#main, atFork: new Map(), changed: new Map() };
    this.#branches.push(branch);
    return branch;
  }

  #onMain(): Commit {
    const edits = this.#someEdits();
    const written = [...edits].map(([slot, edit]) => this.#write(slot, edit(slot.file)));
    const removed: RepoPath[] = [];

    // Only a cold file comes or goes, and not one that a branch has changed.
    const rank = this.#slots.length - 1 - this.#random.below(this.#slots.length >> 1);
    const slot = this.#slots[rank];
    const isFree = !edits.has(slot) && !this.#branches.some(({ changed }) => changed.has(slot));
    const kind = isFree ? this.#random.choose(FILE_SHARE) : undefined;
    const { dir, name, ext } = posix.parse(slot.file.path);
    const path = pathFromLatin1(posix.join(dir, `${name.replace(/_r\d+$/, '')}_r${this.#number + 1}${ext}`));
    if (kind === 'removed' || kind === 'renamed') removed.push(slot.file.path);
    if (kind === 'removed') this.#slots.splice(rank, 1);
    if (kind === 'renamed') written.push({ renamedFrom: slot.file.path, ...this.#write(slot, { ...slot.file, path }) });
    if (kind === 'added') {
      const added = { file: { ...this.#edit()(slot.file), path } };
      for (const { atFork } of this.#branches) atFork.set(added, undefined);
      this.#slots.push(added);
      written.push(added.file);
    }

    const commit = this.#commit([this.#main], written, removed);
    this.#main = this.#number;
    this.#graftable = { commit, edits };
    return commit;
  }

  #graft(branch: Branch): Commit {
    const { commit, edits } = this.#graftable;
    this.#graftable = undefined;
    return { ...this.#onBranch(branch, edits), author: commit.author, message: commit.message };
  }

  #onBranch(branch: Branch, grafted?: ReadonlyMap<Slot, Edit>): Commit {
    const written: FileWrite[] = [];
    for (const [slot, edit] of grafted ?? this.#someEdits()) {
      const own = branch.changed.get(slot);
      const before = own?.file ?? (branch.atFork.has(slot) ? branch.atFork.get(slot) : slot.file);
      if (before?.path !== slot.file.path) continue;
      const file = edit(before);
      branch.changed.set(slot, { file, edits: [...(own?.edits ?? []), ...(grafted ? [] : [edit])] });
      written.push(file);
    }
    const commit = this.#commit([branch.head], written);
    branch.head = this.#number;
    return { ...commit, branch: branch.name };
  }

  #merge(branch: Branch): Commit {
    this.#branches = this.#branches.filter((other) => other !== branch);
    const written = [...branch.changed].flatMap(([slot, { file, edits }]) => {
      if (!branch.atFork.has(slot)) return { ...this.#write(slot, file), isFromSecondParent: true };
      const merged = edits.reduce((version, edit) => edit(version), slot.file);
      return edits.length > 0 ? this.#write(slot, merged) : [];
    });
    const commit = this.#commit([this.#main, branch.head], written);
    this.#main = this.#number;
    this.#graftable = undefined;
    return { ...commit, message: `Merge ${branch.name ?? `topic ${branch.head}`}` };
  }

  #write(slot: Slot, file: FileWrite): FileWrite {
    for (const { atFork } of this.#branches) if (!atFork.has(slot)) atFork.set(slot, slot.file);
    slot.file = file;
    return file;
  }

  #someEdits(): Map<Slot, Edit> {
    const random = this.#random;
    const count = Math.min(MAX_FILES_PER_COMMIT, Math.floor((1 - random.fraction()) ** (-1 / FILES_EXPONENT)));
    const someSlot = () => this.#slots[random.skewedBelow(this.#slots.length, RANK_OFFSET)];
    return new Map(Array.from({ length: count }, () => [someSlot(), this.#edit()]));
  }

  #edit(): Edit {
    return randomEdit(this.#random, this.#slots[this.#random.below(this.#slots.length)].file, this.#number + 1);
  }

  #commit(parents: number[], written: FileWrite[], removed: RepoPath[] = []): Commit {
    const { path, read } = written[0] ?? this.#slots[0].file;
    const contents = read();
    const from = this.#random.below(contents.length);
    const words = contents.toString('latin1', from, from + MESSAGE_SOURCE_BYTES).match(/[A-Za-z]{2,}/g) ?? [];
    const { dir, base } = posix.parse(pathToText(path));
    const message = `${dir || 'top'}: rework ${base}\n\nGenerated change ${++this.#number}. ${words.join(' ')}`.trim();
    this.#time += SECONDS_BETWEEN_COMMITS;
    return { parents, author: author(this.#random.skewedBelow(AUTHORS)), time: this.#time, message, written, removed };
  }
}
