import { measureCache } from '@shoal/cache';
import { countOf, formatSummary } from '@shoal/format';
import { defineCommand, type Invocation, openRepo } from '@shoal/invocation';
import { type RepackOptions, repack } from '@shoal/maintenance';
import { cacheLocation, type Repo } from '@shoal/repo';
import { repackInBackground } from './repack/background.ts';

export const command = defineCommand({
  usage: '[FLAG]...',
  description:
    "Merges the packs of the clone's cache, and the loose blobs that hg fetched, so that each file's newest revision is " +
    'stored whole and older ones as deltas. Other commands may run meanwhile.',
  example: 'shoal repack --incremental',
  flags: {
    background: { help: 'return at once, and repack in the background' },
    incremental: { help: 'merge only a generation of packs that is full' },
    packsonly: { help: "leave hg's loose blobs alone" },
  },
  operands: [0, 0],
  async run(invocation, args) {
    const repo = openRepo(invocation);
    const options = { incremental: args.has('incremental'), packsOnly: args.has('packsonly') };
    if (args.has('background')) await repackInBackground(invocation, repo, options);
    else if (invocation.terminal.showsSummaries) await repackWithSummary(invocation, repo, options);
    else await repack(repo, options, invocation.context);
    return 0;
  },
});

async function repackWithSummary({ terminal, context }: Invocation, repo: Repo, options: RepackOptions): Promise<void> {
  const measure = () => measureCache([cacheLocation(repo.config)]);
  const [before, started] = [measure(), performance.now()];
  if (!(await repack(repo, options, context))) return;
  const [seconds, after] = [(performance.now() - started) / 1000, measure()];
  const blobs = before.loose.files - after.loose.files;
  const sources = countOf(before.packs, 'pack') + (blobs > 0 ? ` and ${countOf(blobs, 'loose blob')}` : '');
  const isSame = before.files === after.files && before.bytes === after.bytes;
  const done = isSame ? 'found nothing to repack' : `repacked ${sources} into ${countOf(after.packs, 'pack')}`;
  terminal.status(
    formatSummary({ done, seconds, subject: 'the cache', bytesBefore: before.bytes, bytesAfter: after.bytes }),
  );
}
