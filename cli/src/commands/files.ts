import { fileContents, type RepoPath } from '@shoal/core';
import { listTracked, readFiles, selectRevision } from '@shoal/repo';
import { DiskView, flagOfMode } from '@shoal/worktree';
import { PATTERN_FLAGS } from '../args/flags.ts';
import { defineCommand } from '../command.ts';
import { matcherOf, openRepo, pathPrinter } from '../open.ts';
import { selectFiles } from '../select-files.ts';

const SIZE_WIDTH = 10;

export const command = defineCommand({
  usage: '[FLAG]... [FILE]...',
  description:
    'Lists the files that the working copy tracks, or those of a revision. Exits with 1 if none matches. ' +
    'With --verbose it shows sizes and flags, for which the files of a revision must be fetched.',
  example: "shoal files -r tip 'glob:drivers/**.h'",
  flags: {
    rev: { short: 'r', value: 'REV', help: 'list the files of this revision' },
    print0: { short: '0', help: 'end each name with NUL, for xargs' },
    ...PATTERN_FLAGS,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const repo = openRepo(invocation);
    const show = pathPrinter(invocation, repo);
    const end = args.has('print0') ? '\0' : '\n';
    const lines: string[] = [];
    const add = (path: RepoPath, details = '') => lines.push(details + show(path) + end);
    const details = (size: number, flag: string) => `${String(size).padStart(SIZE_WIDTH)} ${flag || ' '} `;

    const revset = args.value('rev');
    if (revset === undefined) {
      const disk = new DiskView(repo.root);
      for (const path of listTracked(repo, await matcherOf(invocation, repo, args))) {
        const stats = terminal.verbose ? (disk.file(path) ?? { size: 0, mode: 0 }) : undefined;
        add(path, stats && details(stats.size, flagOfMode(stats.mode)));
      }
    } else {
      const files = await selectFiles(invocation, repo, await selectRevision(repo, revset, context), args);
      if (!terminal.verbose) for (const { path } of files) add(path);
      else
        for await (const [{ path, flag }, text] of readFiles(repo, files, context))
          add(path, details(fileContents(text).length, flag));
    }
    terminal.write(lines.join(''));
    return lines.length > 0 ? 0 : 1;
  },
});
