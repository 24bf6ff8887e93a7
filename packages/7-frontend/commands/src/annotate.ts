import {
  type Args,
  PATTERN_FLAGS,
  secondary,
  TEMPLATE_FLAG,
  TEXT_FLAG,
  WHITESPACE_FLAGS,
  whitespaceOf,
} from '@shoal/arguments';
import { type FileKey, pathToText, type Rev, ShoalError, shortNode } from '@shoal/core';
import { authorship, printListing } from '@shoal/format';
import { type AnnotatedFile, type AnnotatedLine, annotate, annotateWorkingCopy, parseLineRange } from '@shoal/inspect';
import { defineCommand, type Invocation, matcherOf, openRepo, pathPrinter } from '@shoal/invocation';
import type { Matcher } from '@shoal/match';
import { columnWidth, rowsOf, type TemplateSubject, type TemplateValue, Timestamp, WORKING_REV } from '@shoal/query';
import { describeAbsence, type Repo } from '@shoal/repo';
import { selectRevisionOrWorking, selectRevisions } from '@shoal/select';
import { listRevision } from '@shoal/status';

const COLUMN_FLAGS = {
  user: { short: 'u', help: 'show the author (in full with -v)' },
  number: { short: 'n', help: 'show the revision number (the default)' },
  changeset: { short: 'c', help: 'show the hash' },
  date: { short: 'd', help: 'show the date (only the day with -q)' },
  file: { short: 'f', help: 'show the name that the file had' },
  'line-number': { short: 'l', help: 'show the number that the line had' },
} as const;

interface Column {
  readonly flag: keyof typeof COLUMN_FLAGS;
  readonly field: string;
  readonly text: (line: AnnotatedLine) => string;
  readonly value: (line: AnnotatedLine) => TemplateValue;
}

const WRITE_SIZE = 1 << 16;

export const command = defineCommand({
  usage: '[FLAG]... FILE...',
  description: 'Shows each line of a file with the changeset that brought it, through copies, renames and merges.',
  example: 'shoal annotate -udc src/main.c',
  flags: {
    rev: { short: 'r', value: 'REV', help: 'annotate the files of this revision' },
    'no-follow': { help: 'stop at a copy or rename' },
    ...TEXT_FLAG,
    ...COLUMN_FLAGS,
    ...WHITESPACE_FLAGS,
    ...PATTERN_FLAGS,
    ...TEMPLATE_FLAG,
    ...secondary({
      'line-range': { short: 'L', value: 'FILE,FROM:TO', repeats: true, help: 'annotate only these lines of a file' },
      follow: { help: 'the older name of --file' },
      skip: {
        value: 'REV',
        repeats: true,
        help: 'give the lines of this changeset to earlier ones, and mark them with *',
      },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const specs = args.values('line-range');
    if (specs.length > 0 && args.has('no-follow'))
      throw new ShoalError('input', '--line-range is incompatible with --no-follow');
    if (specs.length > 0 && args.operands.length > 0)
      throw new ShoalError('input', 'cannot combine filename or pattern and --line-range');
    if (args.operands.length + specs.length === 0)
      throw new ShoalError('input', 'at least one filename or pattern is required');
    if (args.has('follow')) args.switches.set('file', true);
    const repo = openRepo(invocation);
    const template = args.value('template');
    const rev = await selectRevisionOrWorking(repo, args.value('rev') ?? '.', context);
    const columns = chooseColumns(
      allColumns(invocation, repo, rev === 'working', args.has('changeset')),
      args,
      template,
      repo.config.section('templatealias').length + repo.config.section('templates').length > 0,
    );
    const ranges = specs.map((spec) => parseLineRange(repo, spec));
    for (const { path } of ranges) args.operands.push(`path:${pathToText(path)}`);
    const matcher = await matcherOf(invocation, repo, args, { rev });
    const options = {
      ...whitespaceOf(repo.config, 'annotate', args),
      skipped: args.isGiven('skip') ? new Set(await selectRevisions(repo, args.values('skip'), context)) : undefined,
      followCopies: !args.has('no-follow'),
      text: args.has('text'),
      isTemplated: template !== undefined,
    };
    const rows =
      rev === 'working'
        ? annotateWorkingCopy(repo, matcher, options, context)
        : annotate(repo, rev, namedFiles(repo, rev, matcher), options, context);
    const show = pathPrinter(invocation, repo);
    terminal.page('annotate');
    await printListing(invocation, repo, {
      template,
      rows: ranges.length > 0 ? withinRanges(rows, ranges) : rows,
      plain: ({ path, lines }) =>
        lines ? printLines(invocation, lines, columns) : terminal.write(`${show(path)}: binary file\n`),
      describe: (file) => describe(file, columns),
    });
    return 0;
  },
});

async function* withinRanges(
  files: AsyncIterable<AnnotatedFile>,
  ranges: readonly ReturnType<typeof parseLineRange>[],
): AsyncGenerator<AnnotatedFile> {
  for await (const { path, lines } of files) {
    const isWanted = (index: number) =>
      ranges.some((wanted) => wanted.path === path && wanted.range.start <= index && index < wanted.range.end);
    yield { path, lines: lines?.filter((_, index) => isWanted(index)) };
  }
}

function namedFiles(repo: Repo, rev: Rev, matcher: Matcher): FileKey[] {
  const { files, unknown } = listRevision(repo, rev, matcher);
  if (unknown[0] === undefined) return files;
  throw new ShoalError('not-found', `${pathToText(unknown[0])}: ${describeAbsence(repo, unknown[0], rev)}`);
}

/** An uncommitted line shows the working copy's parent, with a `+` after the hash, or else after the number. */
function allColumns(invocation: Invocation, repo: Repo, isWorking: boolean, showsNode: boolean): Column[] {
  const author = authorship(invocation, repo);
  const [parent] = repo.workingParents();
  const named = (rev: Rev) => (rev === WORKING_REV ? parent : rev);
  const mark = (rev: Rev) => (rev === WORKING_REV ? '+' : isWorking ? ' ' : '');
  const hash = (rev: Rev) => (invocation.terminal.debug ? author(rev).node : shortNode(author(rev).node));
  const path = (line: AnnotatedLine) => pathToText(line.path);
  // In annotate's JSON, and no other, hg prints the seconds with a fraction.
  const date = ({ seconds, offset, shown }: Timestamp) =>
    new Timestamp(seconds, offset, shown, `[${seconds.toFixed(1)}, ${offset}]`);
  return [
    { flag: 'user', field: 'user', text: ({ rev }) => author(rev).shown.user, value: ({ rev }) => author(rev).user },
    {
      flag: 'number',
      field: 'rev',
      text: ({ rev }) => named(rev) + (showsNode ? '' : mark(rev)),
      value: ({ rev }) => rev,
    },
    {
      flag: 'changeset',
      field: 'node',
      text: ({ rev }) => hash(named(rev)) + mark(rev),
      value: ({ rev }) => author(rev).node,
    },
    {
      flag: 'date',
      field: 'date',
      text: ({ rev }) => author(rev).shown.date,
      value: ({ rev }) => date(author(rev).date),
    },
    { flag: 'file', field: 'path', text: path, value: path },
    {
      flag: 'line-number',
      field: 'lineno',
      text: ({ lineNumber }) => String(lineNumber),
      value: (line) => line.lineNumber,
    },
  ];
}

/** A template can name any field, whatever the flags say. */
function chooseColumns(
  all: Column[],
  args: Args<Column['flag']>,
  template: string | undefined,
  hasAliases: boolean,
): Column[] {
  const byNumber =
    args.has('number') || !(['user', 'changeset', 'date', 'file'] as const).some((flag) => args.has(flag));
  if (args.has('line-number') && !byNumber && !args.has('changeset')) {
    throw new ShoalError('input', 'at least one of -n/-c is required for -l');
  }
  // A name in [templates], a file or an alias may use any field.
  const isNamed = (field: string) =>
    template !== undefined &&
    template !== 'json' &&
    (!/^(?:json\(|.*{)/s.test(template) || hasAliases || new RegExp(`\\b${field}\\b`).test(template));
  return all.filter(({ flag, field }) => isNamed(field) || (flag === 'number' ? byNumber : args.has(flag)));
}

function printLines({ terminal }: Invocation, lines: readonly AnnotatedLine[], columns: readonly Column[]): void {
  const cells = columns.map(({ flag, text }, index) => {
    const width = lines.reduce((most, line) => Math.max(most, columnWidth(text(line))), 0);
    const separator = index === 0 ? '' : flag === 'line-number' ? ':' : ' ';
    return (line: AnnotatedLine) => {
      const cell = text(line);
      return separator + ' '.repeat(width - columnWidth(cell)) + cell;
    };
  });
  let rows = '';
  for (const line of lines) {
    if (rows.length + line.text.length > WRITE_SIZE) {
      terminal.write(rows);
      rows = '';
    }
    rows += `${cells.map((cell) => cell(line)).join('')}${line.isGuessed ? '*' : ':'} ${line.text}`;
  }
  terminal.write(rows + (lines.at(-1)?.text.endsWith('\n') === false ? '\n' : ''));
}

function describe({ path, lines }: AnnotatedFile, columns: readonly Column[]): TemplateSubject {
  const rows = lines?.map((line) => ({
    rev: line.rev,
    path: line.path,
    fields: { ...Object.fromEntries(columns.map(({ field, value }) => [field, value(line)])), line: line.text },
  }));
  return {
    fields: { path: pathToText(path), lines: rows && rowsOf(rows, ({ rev, fields }) => `${rev}: ${fields.line}`) },
  };
}
