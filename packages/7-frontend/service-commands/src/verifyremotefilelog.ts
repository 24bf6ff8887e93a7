import { verifyFolder } from '@shoal/cache';
import { defineCommand, withTypedPath } from '@shoal/invocation';

export const command = defineCommand({
  usage: '[-d] DIR',
  description:
    'Checks the blobs and packs below a folder, and names those that are damaged. It needs no repository and changes ' +
    'nothing. Exits with 1 if any is.',
  example: 'shoal verifyremotefilelog -d /srv/mono/.hg/remotefilelogcache',
  flags: { decompress: { short: 'd', help: "the blobs are compressed, as a server's are" } },
  operands: [1, 1],
  run: ({ terminal, context, cwd }, args) =>
    withTypedPath(cwd, args.operands[0] || '.', async (folder) => {
      let code = 0;
      for await (const { file, problem } of verifyFolder(folder, args.has('decompress'), context)) {
        terminal.write(`${file}: ${problem}\n`);
        code = 1;
      }
      return code;
    }),
});
