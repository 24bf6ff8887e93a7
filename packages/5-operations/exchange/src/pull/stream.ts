import { type Context, formatSize, Progress, toRev } from '@shoal/core';
import { type Repo, runOperation, shallowPatterns } from '@shoal/repo';
import { receiveStreamFile, subjectOfRevlog } from '@shoal/revlog';
import type { Peer } from '@shoal/wire';
import { storedRevlogs } from '../changegroup/narrow.ts';
import { verifyReceivedRevisions } from '../changegroup/verify.ts';

/** Fills an empty store with the server's revlogs as they are. `onStart` learns their size in bytes. */
export async function receiveStream(
  repo: Repo,
  peer: Peer,
  context: Context,
  onStart?: (size: number) => void,
): Promise<void> {
  const status = (text: string) => context.emit({ kind: 'status', text });
  status('streaming all changes');
  const started = performance.now();
  return runOperation(repo, { locks: 'store' }, context, async () => {
    await using _signals = context.catchSignals?.();
    using transaction = repo.store.transaction();
    using stream = await peer.streamClone(repo.isShallow ? shallowPatterns(repo.config) : undefined, context);
    onStart?.(stream.byteCount);
    const size = formatSize(stream.byteCount);
    status(`${stream.fileCount} files to transfer, ${size} of data`);
    {
      using progress = new Progress(context, 'clone', 'bytes', stream.byteCount);
      const isStored = storedRevlogs(repo.narrow);
      for await (const { name, chunks } of stream.entries) {
        const subject = subjectOfRevlog(name);
        if (subject && !isStored(subject)) continue;
        const write = receiveStreamFile(transaction, name);
        for await (const chunk of chunks) {
          write(chunk);
          progress.advance(chunk.length);
        }
      }
    }
    repo.store.refresh();
    await verifyReceivedRevisions(repo, { changeset: toRev(0), manifest: toRev(0) }, context);
    transaction.commit();
    repo.store.refresh();
    const seconds = (performance.now() - started) / 1000;
    status(`transferred ${size} in ${seconds.toFixed(1)} seconds (${formatSize(stream.byteCount / seconds)}/sec)`);
  });
}
