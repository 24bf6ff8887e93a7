import { PATTERN_FLAGS, SUBREPOS_FLAG, TEMPLATE_FLAG } from '@shoal/arguments';
import { pathToText, type RepoPath } from '@shoal/core';
import { peekFiles, sizeOf } from '@shoal/files';
import { printListing } from '@shoal/format';
import { defineCommand, matcherOf, openRepo, pathPrinter, selectFiles } from '@shoal/invocation';
import { WORKING_REV } from '@shoal/query';
import { selectRevisionOrWorking } from '@shoal/select';
import { listTracked } from '@shoal/status';
import { flagOfMode } from '@shoal/worktree';

const SIZE_WIDTH = 10;

interface Row {
  readonly path: RepoPath;
  readonly details?: { readonly size: number; readonly flags: string };
}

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
    ...SUBREPOS_FLAG,
    ...TEMPLATE_FLAG,
  },
  operands: [0, Infinity],
  async run(invocation, args) {
    const { terminal, context } = invocation;
    const repo = openRepo(invocation);
    const show = pathPrinter(invocation, repo);
    const end = args.has('print0') ? '\0' : '\n';

    const revset = args.value('rev');
    const chosen = revset === undefined ? 'working' : await selectRevisionOrWorking(repo, revset, context);
    const rev = chosen === 'working' ? WORKING_REV : chosen;
    const rows: Row[] = [];
    if (rev === WORKING_REV) {
      const disk = repo.workingCopy.view();
      for (const path of listTracked(repo, await matcherOf(invocation, repo, args))) {
        const stats = terminal.verbose ? (disk.file(path) ?? { size: 0, mode: 0 }) : undefined;
        rows.push({ path, details: stats && { size: stats.size, flags: flagOfMode(stats.mode) } });
      }
    } else {
      const files = await selectFiles(invocation, repo, rev, args);
      if (!terminal.verbose) for (const { path } of files) rows.push({ path });
      else
        for await (const [{ path, flag }, contents] of peekFiles(repo, files, context))
          rows.push({ path, details: { size: sizeOf(contents), flags: flag } });
    }
    terminal.page('files');
    await printListing(invocation, repo, {
      template: args.value('template'),
      rows,
      plain({ path, details }) {
        if (details) terminal.write(`${String(details.size).padStart(SIZE_WIDTH)} ${details.flags || ' '} `);
        terminal.write(show(path) + end);
      },
      describe: ({ path, details }) => ({ rev, path, fields: { ...details, path: pathToText(path) } }),
    });
    return rows.length > 0 ? 0 : 1;
  },
});
