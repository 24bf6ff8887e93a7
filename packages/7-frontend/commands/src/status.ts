import { type Args, PATTERN_FLAGS, SUBREPOS_FLAG, secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import type { Config } from '@shoal/config';
import { pathFromLatin1, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { collapseFolders, formatUnfinished, printListing, STATUS_LETTERS } from '@shoal/format';
import { pathCopies } from '@shoal/history';
import { defineCommand, matcherOf, openRepo, pathPrinter, selectComparedRevisions } from '@shoal/invocation';
import { relativePath } from '@shoal/match';
import { WORKING_REV } from '@shoal/query';
import { changesBetween } from '@shoal/status';

/** In the order of the output. */
const KINDS = ['modified', 'added', 'removed', 'deleted', 'unknown', 'ignored', 'clean'] as const;

type Kind = (typeof KINDS)[number];

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Lists how files differ from the parent of the working copy: M modified, A added, R removed, ! missing, ? unknown, ' +
    'I ignored, C clean. One --rev compares with that revision, and two compare with each other.',
  example: 'shoal status -mar --rev v6.1 drivers',
  flags: {
    all: { short: 'A', help: 'show every file' },
    modified: { short: 'm', help: 'show modified files' },
    added: { short: 'a', help: 'show added files' },
    removed: { short: 'r', help: 'show removed files' },
    deleted: { short: 'd', help: 'show missing files' },
    clean: { short: 'c', help: 'show unchanged files' },
    unknown: { short: 'u', help: 'show untracked files that are not ignored' },
    ignored: { short: 'i', help: 'show ignored files' },
    'no-status': { short: 'n', help: 'print names without their letters' },
    copies: { short: 'C', help: 'show where copied files came from' },
    print0: { short: '0', help: 'end each name with NUL, for xargs' },
    rev: { value: 'REV', repeats: true, help: 'compare with this revision' },
    change: { value: 'REV', help: 'list what this revision changed' },
    ...PATTERN_FLAGS,
    ...SUBREPOS_FLAG,
    ...TEMPLATE_FLAG,
    ...secondary({
      terse: {
        short: 't',
        value: 'LETTERS',
        help: 'name a folder in place of its files, if all are of one of these kinds: m a r d u i c',
      },
    }),
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context, cwd } = invocation;
    args.refuseTogether('rev', 'change');
    const repo = openRepo(invocation);
    const terse = terseKinds(args, repo.config);
    const [from, to] = await selectComparedRevisions(repo, args, context);
    const matcher = await matcherOf(invocation, repo, args, { rev: to });
    const kinds = chooseKinds(
      KINDS.filter((kind) => args.has(kind)),
      args.has('all'),
      terminal.quiet,
    );
    const listed = terse.length > 0 ? [...kinds, ...terse, 'clean', 'unknown'] : kinds;
    const extras = Object.fromEntries(listed.map((kind) => [kind, true]));
    const status = await changesBetween(repo, from, to, matcher, context, extras);
    const all = new Map(KINDS.map((kind) => [kind, status[kind]]));
    const lists = terse.length > 0 ? collapseFolders(all, terse) : all;
    const fromHere = (path: RepoPath) => relativePath(repo.root, cwd, path);
    for (const { path, reason } of status.bad) terminal.warn(`${fromHere(path)}: ${reason}`);

    const hasLetters = !args.has('no-status');
    const wantsCopies = args.has('all') || (args.switches.get('copies') ?? repo.config.get('ui.statuscopies'));
    const copies =
      wantsCopies && hasLetters && from !== 'working' ? await pathCopies(repo, from, to, matcher, context) : undefined;
    const relative = repo.config.get('commands.status.relative');
    const byDefault = pathPrinter(invocation, repo, args.operands.length > 0 ? 'cwd' : 'root');
    const show = relative === 'legacy' ? byDefault : relative ? fromHere : pathToText;
    const showFolder = (folder: RepoPath) => `${show(folder)}/`.replace(/^\.?\/$/, '.');
    const end = args.has('print0') ? '\0' : '\n';
    terminal.page('status');
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows: kinds.flatMap((kind) => (lists.get(kind) ?? []).map((path) => ({ kind, path, source: copies?.get(path) }))),
      plain({ kind, path, source }) {
        if (hasLetters) terminal.write(`${STATUS_LETTERS[kind]} `, `status.${kind}`);
        terminal.write(
          (path.endsWith('/') ? showFolder(pathFromLatin1(path.slice(0, -1))) : show(path)) + end,
          `status.${kind}`,
        );
        if (source) terminal.write(`  ${show(source)}${end}`, 'status.copied');
      },
      describe: ({ kind, path, source }) => ({
        path,
        rev: to === 'working' ? WORKING_REV : to,
        fields: {
          itemtype: 'file',
          path: pathToText(path),
          status: STATUS_LETTERS[kind],
          source: source && pathToText(source),
        },
      }),
    });
    const isVerbose = terminal.verbose || repo.config.get('commands.status.verbose');
    if (isVerbose && !repo.config.isPlain() && !args.has('print0') && !args.value('template'))
      terminal.write(formatUnfinished(repo, fromHere), 'status.morestatus');
    return 0;
  },
});

function terseKinds(args: Args<'terse' | 'rev'>, config: Config): Kind[] {
  const given = args.values('terse').at(-1);
  if (given && args.isGiven('rev')) throw new ShoalError('input', 'cannot use --terse with --rev');
  return Array.from(given ?? (args.isGiven('rev') ? '' : config.get('commands.status.terse')), (letter) => {
    const kind = KINDS.find((name) => name.startsWith(letter));
    if (!kind) throw new ShoalError('input', `'${letter}' not recognized`);
    return kind;
  });
}

/** `--quiet` leaves out the untracked files, unless they are asked for by name. */
function chooseKinds(named: readonly Kind[], all: boolean, quiet: boolean): Kind[] {
  const isImplied = (kind: Kind): boolean => {
    if (quiet && (kind === 'unknown' || kind === 'ignored')) return false;
    return all || (named.length === 0 && kind !== 'ignored' && kind !== 'clean');
  };
  return KINDS.filter((kind) => named.includes(kind) || isImplied(kind));
}
