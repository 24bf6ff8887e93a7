import { createInterface } from 'node:readline';
import { redisStore, serveBlobs } from '@shoal/cache';
import { absolutePath, defineCommand } from '@shoal/invocation';
import { streamsOf } from '@shoal/terminal';
import { systemAuthorities } from '@shoal/wire';

export const command = defineCommand({
  usage: 'URL FOLDER',
  description:
    'A helper for remotefilelog.cacheprocess, in shoal or in stock hg, which add FOLDER themselves. It keeps files in the ' +
    'Redis at a redis:// or rediss:// URL, or in the cluster that this Redis belongs to.',
  example: "shoal pull -u --config remotefilelog.cacheprocess='shoal cacheprocess redis://cache.example.org'",
  flags: {},
  operands: [2, 2],
  needsOwnProcess: true,
  async run({ terminal, context, surroundings, config, cwd }, { operands: [url = '', folder = ''] }) {
    const warn = (text: string) => terminal.warn(text);
    using store = redisStore(url, warn, () => systemAuthorities(config, warn));
    const lines = createInterface({ input: streamsOf(surroundings).input, signal: context.signal });
    await serveBlobs(lines, (line) => terminal.write(`${line}\n`), absolutePath(cwd, folder), store);
    return 0;
  },
});
