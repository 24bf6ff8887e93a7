import type { Context } from '@shoal/core';
import { discover } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { sourceUrl } from './pull/incoming.ts';
import { changedBookmarks } from './push/bookmarks.ts';
import { destinationsOf, outgoing } from './push/outgoing.ts';

export interface RemoteSummary {
  readonly hasIncoming: boolean;
  readonly outgoing: number;
  readonly incomingBookmarks: number;
  readonly outgoingBookmarks: number;
}

/** How the clone stands to its default paths. It downloads no changeset. */
export async function summarizeRemote(repo: Repo, { emit, ...rest }: Context): Promise<RemoteSummary> {
  const context: Context = { ...rest, emit: (event) => event.kind !== 'status' && emit(event) };
  const source = sourceUrl(repo, undefined);
  const { remoteHeads } = await discover(repo, await repo.resources.peer(source, repo.config, context), false, context);
  const [destination] = destinationsOf(repo.config, []);
  const countNew = async (direction: 'incoming' | 'outgoing', url = source) =>
    (await changedBookmarks(repo, url, direction, context)).filter(({ kind }) => kind === 'added').length;
  return {
    hasIncoming: remoteHeads.some((node) => !repo.store.changelog.has(node)),
    outgoing: (await outgoing(repo, [], {}, context)).length,
    incomingBookmarks: await countNew('incoming'),
    outgoingBookmarks: await countNew('outgoing', destination?.url),
  };
}
