import type { Context } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { sourceUrl } from './pull/incoming.ts';
import { type BookmarkDifference, changedBookmarks } from './push/bookmarks.ts';
import { connectToCompare } from './source.ts';

/** What `incoming -B` lists, or `undefined` if bookmarks from this source are ignored. */
export async function incomingBookmarks(
  repo: Repo,
  source: string | undefined,
  context: Context,
): Promise<BookmarkDifference[] | undefined> {
  const url = sourceUrl(repo, source);
  const mode = repo.config.locate(source ?? 'default')[0]?.options.get('bookmarks.mode');
  if (mode !== 'ignore') return changedBookmarks(repo, url, mode === 'mirror' ? mode : 'incoming', context);
  await connectToCompare(repo, url, context);
  context.emit({ kind: 'status', text: 'bookmarks exchange disabled with this path' });
  return undefined;
}
