import fs from 'node:fs';
import { basename, dirname } from 'node:path';
import { PATTERN_FLAGS, TEMPLATE_FLAG } from '@shoal/arguments';
import { decodeText, encodeText, fileContents, pathToText, type RepoPath, ShoalError } from '@shoal/core';
import { readFiles, readWithObjects, streamContents } from '@shoal/files';
import { outputName, printListing } from '@shoal/format';
import { defineCommand, openRepo, selectFiles, withTypedPath } from '@shoal/invocation';
import { selectRevision } from '@shoal/select';

export const command = defineCommand({
  usage: '[FLAG]... FILE...',
  description:
    "Prints files as they are in a revision, by default the working copy's parent. Exits with 1 if none matches.\n\n" +
    'In the name after --output, %p stands for the path of the file, %d for its folder and %s for its name; ' +
    '%H, %h and %R for the hash, short hash and number of the revision; %b for the name of the clone; %% for %.',
  example: 'shoal cat -r v6.1 Makefile',
  flags: {
    output: { short: 'o', value: 'FORMAT', help: 'write each file to this name instead' },
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    ...PATTERN_FLAGS,
    ...TEMPLATE_FLAG,
  },
  operands: [1, Infinity],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const rev = await selectRevision(repo, args.value('rev') ?? '.', invocation.context);
    const files = await selectFiles(invocation, repo, rev, args);
    const format = args.value('output') ?? '-';
    const template = args.value('template');
    if (format !== '-' && template) throw new ShoalError('input', 'cannot specify both --output and --template');
    if (format === '-') invocation.terminal.page('cat');
    const { terminal, context } = invocation;
    if (template) {
      await printListing(invocation, repo, {
        template,
        rows: readFiles(repo, files, context),
        plain: () => {},
        describe: ([{ path }, text]) => ({
          rev,
          path,
          fields: { data: decodeText(fileContents(text)), path: pathToText(path) },
        }),
      });
    } else {
      for await (const [{ path }, revision] of readWithObjects(repo, files, context)) {
        const pieces = streamContents(repo, revision, context);
        if (format !== '-') await save(invocation.cwd, outputName(format, repo, rev, nameFields(path)), pieces);
        else for await (const piece of pieces) terminal.writeBytes(piece);
      }
    }
    return files.length > 0 ? 0 : 1;
  },
});

function nameFields(path: RepoPath): Record<string, string> {
  const p = pathToText(path);
  return { p, d: dirname(p), s: basename(p) };
}

/** The file is touched only once its first piece has come. */
async function save(cwd: string, name: string, pieces: AsyncIterable<Buffer>): Promise<void> {
  let flag = 'w';
  for await (const piece of pieces) {
    await withTypedPath(cwd, dirname(name), (folder) => fs.mkdirSync(encodeText(folder), { recursive: true }));
    await withTypedPath(cwd, name, (file) => fs.writeFileSync(encodeText(file), piece, { flag }));
    flag = 'a';
  }
}
