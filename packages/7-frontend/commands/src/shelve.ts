import { PATTERN_FLAGS, secondary } from '@shoal/arguments';
import { ShoalError } from '@shoal/core';
import { printDiff, printDiffstat } from '@shoal/format';
import { defineCommand, hasPatterns, type Invocation, openRepo, pathPrinter, patternsOf } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';
import { deleteShelves, listShelves, readShelfPatch, shelve } from '@shoal/rewrite';

/** Each of these flags says what the command does, and goes only with the others of its row. */
const MODES = [
  ['cleanup'],
  ['delete'],
  ['list', 'patch', 'stat'],
  ['addremove', 'unknown', 'edit', 'keep', 'message', 'name'],
] as const;
const NAME_WIDTH = 16;
const AGE_WIDTH = 12;
const AGE_UNITS = { y: 365 * 86400, M: 30 * 86400, w: 7 * 86400, d: 86400, h: 3600, m: 60 };

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Sets the changes to the given files, or all changes, aside under a name, and makes those files clean. unshelve brings them back. ' +
    'It fetches only the earlier versions of the files that it takes. Exits with 1 if nothing has changed.',
  example: 'shoal shelve -n retry net/retry.c',
  flags: {
    name: { short: 'n', value: 'NAME', help: "the shelf's name, by default that of the bookmark or branch" },
    message: { short: 'm', value: 'TEXT', help: 'describe the shelf' },
    edit: { short: 'e', help: 'write the description in the editor' },
    date: { value: 'DATE', help: "the shelf's date" },
    unknown: { short: 'u', help: 'take untracked files too' },
    keep: { short: 'k', help: 'leave the changes in the working copy as well' },
    interactive: { short: 'i', help: 'choose the hunks to shelve' },
    list: { short: 'l', help: 'list the shelves' },
    patch: { short: 'p', help: 'show the changes of the named shelves, or of the newest' },
    stat: { help: 'sum up the changes of the named shelves, or of the newest' },
    delete: { short: 'd', help: 'delete the named shelves' },
    cleanup: { help: 'delete all shelves' },
    ...PATTERN_FLAGS,
    ...secondary({ addremove: { short: 'A', help: 'add new files and remove missing ones first' } }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { context } = invocation;
    const [mode, other] = MODES.flatMap((row) => row.find((flag) => args.has(flag) || args.value(flag)) ?? []);
    if (other) throw new ShoalError('input', `options '--${mode}' and '--${other}' may not be used together`);
    const repo = openRepo(invocation);
    const names = args.operands;
    if (args.has('cleanup')) {
      if (names.length > 0) throw new ShoalError('input', "cannot specify names when using '--cleanup'");
      await deleteShelves(repo, undefined, context);
    } else if (args.has('delete')) {
      if (names.length === 0) throw new ShoalError('input', 'no shelved changes specified!');
      await deleteShelves(repo, names, context);
    } else if (args.has('list') || args.has('patch') || args.has('stat')) {
      await list(
        invocation,
        repo,
        args.has('list') ? names : shownNames(repo, names),
        args.has('patch'),
        args.has('stat'),
      );
    } else {
      const options = {
        patterns: patternsOf(args),
        name: args.value('name'),
        message: args.value('message'),
        edit: args.has('edit'),
        date: args.value('date'),
        addRemove: args.has('addremove')
          ? pathPrinter(invocation, repo, hasPatterns(args) ? 'cwd' : 'root')
          : undefined,
        unknown: args.has('unknown'),
        keep: args.has('keep'),
        interactive: args.has('interactive'),
      };
      const name = await shelve(repo, options, context);
      if (name === undefined) return 1;
    }
    return 0;
  },
});

function shownNames(repo: Repo, names: readonly string[]): readonly string[] {
  const known = listShelves(repo).map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new ShoalError('not-found', `cannot find shelf ${unknown}`);
  if (known.length === 0) throw new ShoalError('not-found', 'there are no shelves to show');
  return names.length > 0 ? names : known.slice(0, 1);
}

async function list(
  invocation: Invocation,
  repo: Repo,
  names: readonly string[],
  patch: boolean,
  stat: boolean,
): Promise<void> {
  const { terminal } = invocation;
  terminal.page('shelve');
  const shelves = listShelves(repo).filter(({ name }) => names.length === 0 || names.includes(name));
  for (const [index, { name, madeMs }] of shelves.entries()) {
    const cell = (text: string, width: number, label: string): void => {
      terminal.write(text, label);
      terminal.write(' '.repeat(Math.max(width - text.length, 0)));
    };
    cell(name, terminal.quiet ? 0 : NAME_WIDTH, index === 0 ? 'shelve.newest' : 'shelve.name');
    if (terminal.quiet) {
      terminal.write('\n');
      continue;
    }
    const { summary, remainder, files } = readShelfPatch(repo, name);
    cell(`(${ageOf(madeMs)})`, AGE_WIDTH, 'shelve.age');
    terminal.write(`${summary}\n${patch ? remainder : ''}`);
    if (patch) await printDiff(invocation, repo, files());
    if (stat) await printDiffstat(invocation, repo, files());
  }
}

function ageOf(madeMs: number): string {
  const seconds = Math.max(Math.floor((Date.now() - madeMs) / 1000), 1);
  const [unit, size] = Object.entries(AGE_UNITS).find(([, length]) => seconds >= 2 * length) ?? ['s', 1];
  return `${Math.floor(seconds / size)}${unit} ago`;
}
