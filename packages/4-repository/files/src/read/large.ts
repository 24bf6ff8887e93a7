/** Reads the contents of large revisions outside LFS in little memory. */
import type { LargeText } from '@shoal/cache';
import { type Context, fileContents, type Pieces } from '@shoal/core';
import { type LfsObject, LfsObjectHasher } from '@shoal/lfs';
import type { Repo } from '@shoal/repo';
import { fetchUnreadable } from '../fetch/fetch.ts';
import { readFiles } from './read.ts';

/** The cache may have a second damaged copy, or be deleted again while it is being refilled. */
const MAX_TRIES = 4;

/**
 * Streams the contents to `use`. The stream ends in an error if they do not hash to the node. If the cache's copy is
 * damaged or gone, it is fetched again and `use` runs once more. `use` also gets the text that it is reading.
 */
export async function withLargeContents<Result>(
  repo: Repo,
  first: LargeText,
  context: Context,
  use: (contents: Pieces, text: LargeText | undefined) => Promise<Result>,
): Promise<Result> {
  const { key } = first;
  let text: LargeText | undefined = first;
  for (let tries = 1; text; tries++) {
    try {
      return await use(largeContents(text, context), text);
    } catch (error) {
      if (!text.hasFailed || tries === MAX_TRIES || repo.files.isOwn(key)) throw error;
    }
    if (!repo.files.openLarge(key)) await fetchUnreadable(repo, [key], context);
    text = repo.files.openLarge(key);
  }
  // It may have come back in another form, such as a tombstone.
  const whole: Buffer[] = [];
  for await (const [, stored] of readFiles(repo, [key], context)) whole.push(fileContents(stored));
  return use(whole, undefined);
}

async function* largeContents(text: LargeText, { signal }: Context): AsyncGenerator<Buffer, void> {
  let isFirst = true;
  for await (const piece of text.pieces(signal)) {
    yield isFirst ? fileContents(piece) : piece;
    isFirst = false;
  }
}

/** Contents that were checked, and that can now be read once more. */
export interface CheckedContents {
  readonly size: number;
  readonly pieces: Pieces;
}

/** Reads all of the contents, for a caller that cannot take back what it has done with the first piece. */
export function checkLargeContents(repo: Repo, first: LargeText, context: Context): Promise<CheckedContents> {
  return withLargeContents(repo, first, context, async (contents, text) => {
    let size = 0;
    for await (const piece of contents) size += piece.length;
    return { size, pieces: text ? largeContents(text, context) : contents };
  });
}

/** The SHA-256 and the size of the contents, or of their first `length` bytes, by which they can be compared with others. */
export function digestLargeContents(
  repo: Repo,
  text: LargeText,
  context: Context,
  length = Infinity,
): Promise<LfsObject> {
  return withLargeContents(repo, text, context, async (contents) => {
    const hasher = new LfsObjectHasher();
    for await (const piece of contents) hasher.add(piece.subarray(0, length - hasher.size));
    return hasher.finish();
  });
}
