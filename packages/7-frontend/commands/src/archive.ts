import fs from 'node:fs';
import { PATTERN_FLAGS, SUBREPOS_FLAG, secondary } from '@shoal/arguments';
import { encodeText, ifExists, NULL_REV, ShoalError, writeAll } from '@shoal/core';
import { outputNamer } from '@shoal/format';
import { archiveToFolder, archiveType, defaultPrefix, packArchive } from '@shoal/inspect';
import { absolutePath, defineCommand, matcherOf, openRepo, withTypedPath } from '@shoal/invocation';
import { WORKING_REV } from '@shoal/query';
import { selectRevisionOrWorking } from '@shoal/select';

export const command = defineCommand({
  usage: '[FLAG]... DEST',
  description:
    "Writes the files of a revision, by default the working copy's parent, to a folder or an archive. Its type follows " +
    'from the name DEST, and - stands for the standard output.\n\n' +
    'In DEST and the prefix, %H, %h and %R stand for the hash, short hash and number of the revision; %b for the name ' +
    'of the clone; %% for %.',
  example: 'shoal archive -r v6.1 -X tests ../release-%h.tar.gz',
  flags: {
    rev: { short: 'r', value: 'REV', help: 'the revision' },
    type: { short: 't', value: 'TYPE', help: 'files, tar, tgz, zip, or uzip for a zip that is not compressed' },
    prefix: { short: 'p', value: 'PREFIX', help: 'the folder that the archive unpacks into' },
    ...PATTERN_FLAGS,
    ...secondary({ 'no-decode': { help: 'apply no [decode] filter; where there are any, hg runs the command' } }),
    ...SUBREPOS_FLAG,
  },
  operands: [1, 1],
  async run(invocation, args) {
    const { terminal, context, cwd } = invocation;
    const repo = openRepo(invocation);
    const chosen = await selectRevisionOrWorking(repo, args.value('rev') ?? '.', context);
    const rev = chosen === 'working' ? WORKING_REV : chosen;
    if (rev === NULL_REV) throw new ShoalError('input', 'no working directory: please specify a revision');
    const destination = await outputNamer(invocation, repo, args.operands.shift() || '.')({ rev });
    if (ifExists(() => fs.realpathSync(absolutePath(cwd, destination))) === repo.root)
      throw new ShoalError('input', 'repository root cannot be destination');
    const type = archiveType(destination, args.value('type'));
    const options = { rev, matcher: await matcherOf(invocation, repo, args, { rev: chosen }) };
    const asked = args.value('prefix') ?? (destination === '-' ? '%b-%h' : undefined);

    if (type === 'files') {
      if (destination === '-') throw new ShoalError('input', 'cannot archive plain files to stdout');
      if (asked) throw new ShoalError('input', 'cannot give prefix when archiving to files');
      await withTypedPath(cwd, destination, (folder) => archiveToFolder(repo, folder, options, context));
      return 0;
    }
    const prefix = asked ? await outputNamer(invocation, repo, asked)({ rev }) : defaultPrefix(destination, type);
    const chunks = await packArchive(repo, type, prefix, options, context);
    if (destination === '-') for await (const chunk of chunks) terminal.writeBytes(chunk);
    else await withTypedPath(cwd, destination, (file) => save(file, chunks));
    return 0;
  },
});

/** Removes the file again if it cannot be completed. */
async function save(file: string, chunks: AsyncIterable<Buffer>): Promise<void> {
  const fd = fs.openSync(encodeText(file), 'w');
  try {
    for await (const chunk of chunks) writeAll(fd, chunk, file);
  } catch (error) {
    if (fs.lstatSync(encodeText(file)).isFile()) fs.unlinkSync(encodeText(file));
    throw error;
  } finally {
    fs.closeSync(fd);
  }
}
