import fs from 'node:fs';
import { basename, dirname } from 'node:path';
import { type Args, PATTERN_FLAGS, secondary, TEMPLATE_FLAG } from '@shoal/arguments';
import { decodeText, encodeText, joinPieces, pathToText, type RepoPath, type Rev } from '@shoal/core';
import { openWithObjects, streamContents } from '@shoal/files';
import { outputNamer, printListing } from '@shoal/format';
import {
  defineCommand,
  type Invocation,
  matcherOf,
  openRepo,
  pathPrinter,
  selectFiles,
  withTypedPath,
} from '@shoal/invocation';
import { type LabeledText, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { selectRevisionOrWorking } from '@shoal/select';
import { listTracked } from '@shoal/status';
import { badNamedPaths } from '@shoal/worktree';

interface File {
  readonly path: RepoPath;
  readonly pieces: AsyncIterable<Buffer> | readonly Buffer[];
}

export const command = defineCommand({
  usage: '[FLAG]... FILE...',
  description:
    "Prints files as they are in a revision, by default the working copy's parent. Exits with 1 if none matches.\n\n" +
    'In the name after --output, %p stands for the path of the file, %d for its folder and %s for its name; ' +
    '%H, %h and %R for the hash, short hash and number of the revision; %b for the name of the clone; %% for %. It may also hold a template.',
  example: 'shoal cat -r v6.1 Makefile',
  flags: {
    output: { short: 'o', value: 'FORMAT', help: 'write each file to this name instead' },
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    ...PATTERN_FLAGS,
    ...TEMPLATE_FLAG,
    ...secondary({ decode: { help: 'apply the [decode] filters; where there are any, hg runs the command' } }),
  },
  operands: [1, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const { terminal, context, cwd } = invocation;
    const chosen = await selectRevisionOrWorking(repo, args.value('rev') ?? '.', context);
    const rev = chosen === 'working' ? WORKING_REV : chosen;
    const files =
      chosen === 'working' ? workingFiles(invocation, repo, args) : committedFiles(invocation, repo, chosen, args);
    const [format, template] = [args.value('output') ?? '-', args.value('template')];
    const print = (rows: AsyncIterable<File> | File[], write?: (pieces: readonly LabeledText[]) => void) =>
      printListing(invocation, repo, {
        template,
        write,
        rows: whole(rows),
        plain: () => {},
        describe: ({ path, data }) => ({ rev, path, fields: { data, path: pathToText(path) } }),
      });
    if (format === '-') terminal.page('cat');
    if (format === '-' && template) return (await print(files)) > 0 ? 0 : 1;
    const nameOf = format === '-' ? undefined : outputNamer(invocation, repo, format);
    let code = 1;
    for await (const file of files) {
      code = 0;
      const { path } = file;
      const rendered: Buffer[] = [];
      if (template) await print([file], (pieces) => rendered.push(...pieces.map(({ text }) => encodeText(text))));
      if (nameOf)
        await save(
          cwd,
          await nameOf({ rev, fields: { pathname: pathToText(path) }, percent: nameFields(path) }),
          template ? rendered : file.pieces,
        );
      else for await (const piece of file.pieces) terminal.writeBytes(piece);
    }
    return code;
  },
});

async function* committedFiles(invocation: Invocation, repo: Repo, rev: Rev, args: Args): AsyncGenerator<File> {
  const { context } = invocation;
  for await (const [{ path }, revision] of openWithObjects(
    repo,
    await selectFiles(invocation, repo, rev, args),
    context,
  ))
    yield { path, pieces: streamContents(repo, revision, context) };
}

async function* workingFiles(invocation: Invocation, repo: Repo, args: Args): AsyncGenerator<File> {
  const [disk, matcher, show] = [
    repo.workingCopy.view(),
    await matcherOf(invocation, repo, args),
    pathPrinter(invocation, repo),
  ];
  for (const { path, reason } of badNamedPaths(disk, repo.dirstate.read().entries, matcher.files))
    invocation.terminal.warn(`${show(path)}: ${reason}`);
  for (const path of listTracked(repo, matcher)) {
    const stats = disk.visibleFile(path);
    if (stats) yield { path, pieces: [disk.read(path, stats)] };
  }
}

async function* whole(files: AsyncIterable<File> | File[]): AsyncGenerator<{ path: RepoPath; data: string }> {
  for await (const { path, pieces } of files) yield { path, data: decodeText(await joinPieces(pieces)) };
}

function nameFields(path: RepoPath): Record<string, string> {
  const p = pathToText(path);
  return { p, d: dirname(p), s: basename(p) };
}

/** The file is touched only once its first piece has come. */
async function save(cwd: string, name: string, pieces: File['pieces']): Promise<void> {
  let flag = 'w';
  for await (const piece of pieces) {
    await withTypedPath(cwd, dirname(name), (folder) => fs.mkdirSync(encodeText(folder), { recursive: true }));
    await withTypedPath(cwd, name, (file) => fs.writeFileSync(encodeText(file), piece, { flag }));
    flag = 'a';
  }
}
