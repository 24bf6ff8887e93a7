import { type Context, type FileKey, fileContents } from '@shoal/core';
import type { Repo } from '../repo.ts';
import { readFiles } from './fetch.ts';

/** One file of a batch that was already fetched. It goes to the server only if the cache has lost the file since. */
export async function readContents(repo: Repo, key: FileKey, context: Context): Promise<Buffer> {
  let contents: Buffer = Buffer.alloc(0);
  for await (const [, text] of readFiles(repo, [key], context)) contents = fileContents(text);
  return contents;
}
