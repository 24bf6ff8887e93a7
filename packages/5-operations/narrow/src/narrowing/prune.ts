import { type Context, pathFromLatin1, pathToText } from '@shoal/core';
import { storedRevlogs } from '@shoal/exchange';
import type { Repo } from '@shoal/repo';
import { subjectOfRevlog } from '@shoal/revlog';

/** Deletes the revlogs of the files and folders that are outside the narrowspec. The caller holds the store's lock. */
export function pruneStore(repo: Repo, context: Context): void {
  const isStored = storedRevlogs(repo.narrow);
  const names = repo.store.revlogFiles().flatMap(({ name, streamName }) => {
    const subject = subjectOfRevlog(streamName);
    return subject && !isStored(subject) ? name : [];
  });
  if (names.length === 0) return;
  for (const name of names.sort())
    context.emit({ kind: 'status', text: `deleting ${pathToText(pathFromLatin1(name))}` });
  using transaction = repo.store.transaction();
  transaction.truncate(names.map((name) => [name, 0]));
  transaction.commit();
  repo.store.dropCache();
}
