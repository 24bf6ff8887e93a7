import { type Args, PATTERN_FLAGS, secondary, TEMPLATE_FLAG, TEXT_FLAG } from '@shoal/arguments';
import { encodeText, isShoalError, onlyInHg, pathToText, type Rev } from '@shoal/core';
import { authorship, printListing } from '@shoal/format';
import { changesetsOfFiles, type GrepFile, type GrepLine, GrepPattern, grep } from '@shoal/inspect';
import { defineCommand, hasOnlyNames, type Invocation, matcherOf, openRepo, pathPrinter } from '@shoal/invocation';
import { matchAll } from '@shoal/match';
import { rowsOf, type TemplateSubject, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevSet } from '@shoal/select';

const FLAGS = {
  rev: { short: 'r', value: 'REV', repeats: true, help: 'search these revisions' },
  diff: { help: 'search the lines that changesets added or removed' },
  'all-files': { help: 'search every file of each revision (the default)' },
  'ignore-case': { short: 'i', help: 'ignore the case of ASCII letters' },
  'files-with-matches': { short: 'l', help: 'print only the files and revisions that match' },
  'line-number': { short: 'n', help: 'show line numbers' },
  user: { short: 'u', help: 'show the author (in full with -v)' },
  date: { short: 'd', help: 'show the date (only the day with -q)' },
  print0: { short: '0', help: 'end each field with NUL' },
  ...TEXT_FLAG,
  ...PATTERN_FLAGS,
  ...TEMPLATE_FLAG,
  ...secondary({
    all: { help: 'the older name of --diff' },
    follow: { short: 'f', help: 'search the ancestors, and follow files through renames' },
  }),
} as const;

type GrepArgs = Args<keyof typeof FLAGS>;
type Row = readonly [GrepFile, GrepLine];

export const command = defineCommand({
  usage: '[--diff] [FLAG]... PATTERN [FILE]...',
  description:
    'Prints the lines that match a Python regular expression: in the tracked files of the working copy, in the ' +
    'revisions after -r, or with --diff where history added or removed them. Exits with 1 if there are none.',
  example: "shoal grep --diff -n 'retry_count' src",
  flags: FLAGS,
  operands: [1, Infinity],
  async run(invocation, args) {
    args.refuseTogether('all-files', 'diff');
    args.refuseTogether('all-files', 'all');
    if (args.has('all')) args.switches.set('diff', true);
    if (args.switches.get('all-files') === false && !args.has('diff')) throw onlyInHg('--no-all-files');
    const repo = openRepo(invocation);
    const search = compile(invocation, args.operands.shift() ?? '', args.has('ignore-case'));
    if (!search) return 1;
    invocation.terminal.page('grep');
    const count = await printListing(invocation, repo, {
      template: args.value('template'),
      rows: findRows(invocation, repo, search, args),
      ...rowPrinters(invocation, repo, search, args),
    });
    return count > 0 ? 0 : 1;
  },
});

function compile({ terminal }: Invocation, pattern: string, ignoreCase: boolean): GrepPattern | undefined {
  try {
    return new GrepPattern(encodeText(pattern).toString('latin1'), ignoreCase);
  } catch (error) {
    if (!isShoalError(error, 'parse')) throw error;
    terminal.warn(`grep: invalid match pattern: ${error.message}`);
    return undefined;
  }
}

async function* findRows(invocation: Invocation, repo: Repo, search: GrepPattern, args: GrepArgs): AsyncGenerator<Row> {
  const { context } = invocation;
  const matcher = await matcherOf(invocation, repo, args);
  const revsets = args.values('rev');
  let revs: Iterable<Rev> | AsyncIterable<Rev> = [WORKING_REV];
  let filesOf = (_: Rev) => matcher;
  const follow = args.has('follow') ? 'all' : undefined;
  if (args.has('diff') || follow) {
    const byFileHistory = args.has('diff') && hasOnlyNames(invocation, repo, args);
    // Whole files are searched in every ancestor, also in one that does not change them.
    const query = { revsets, matcher: args.has('diff') ? matcher : matchAll(), byFileHistory, follow } as const;
    const walk = await changesetsOfFiles(repo, query, context);
    revs = walk.revs;
    if (args.has('diff')) filesOf = walk.filesOf;
  } else if (revsets.length > 0) revs = await selectRevSet(repo, revsets, context, { allowWorking: true });
  const scope = args.has('diff') ? 'changes' : args.has('files-with-matches') ? 'names' : 'files';
  const files = grep(repo, revs, scope, search, { filesOf, followsCopies: follow !== undefined }, context);
  for await (const file of files) {
    for (const line of args.has('files-with-matches') ? file.lines.slice(0, 1) : file.lines) yield [file, line];
  }
}

function rowPrinters(invocation: Invocation, repo: Repo, search: GrepPattern, args: GrepArgs) {
  const { terminal } = invocation;
  const [show, author] = [pathPrinter(invocation, repo, 'root'), authorship(invocation, repo)];
  const [separator, end] = args.has('print0') ? ['\0', '\0'] : [':', '\n'];
  const showsLines = !args.has('files-with-matches');
  const isText = ({ isBinary }: GrepFile) => args.has('text') || !isBinary;
  const field = (text: string, label?: string): void => {
    terminal.write(separator, 'grep.sep');
    terminal.write(text, label);
  };

  const plain = ([file, line]: Row): void => {
    const { rev, path } = file;
    terminal.write(show(path), 'grep.filename');
    if (args.value('rev') || args.has('diff') || args.has('follow')) field(String(rev), 'grep.rev');
    if (args.has('line-number')) field(String(line.number), 'grep.linenumber');
    if (line.change) field(line.change, `grep.${line.change === '+' ? 'inserted' : 'deleted'} grep.change`);
    if (args.has('user')) field(author(rev).shown.user, 'grep.user');
    if (args.has('date')) field(author(rev).shown.date, 'grep.date');
    if (showsLines) field(isText(file) ? '' : ' Binary file matches');
    if (showsLines && isText(file)) {
      for (const { text, matched } of search.parts(line)) terminal.write(text, matched ? 'grep.match' : undefined);
    }
    terminal.write(end);
  };

  const describe = ([file, line]: Row): TemplateSubject => {
    const { rev, path } = file;
    const { node, user, date } = author(rev);
    const parts = showsLines && isText(file) ? search.parts(line).map((part) => ({ fields: { ...part } })) : undefined;
    const texts = parts && rowsOf(parts, ({ fields }) => fields.text);
    return {
      rev,
      path,
      fields: { rev, node, path: pathToText(path), lineno: line.number, change: line.change, user, date, texts },
    };
  };
  return { plain, describe };
}
