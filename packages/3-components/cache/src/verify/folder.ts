import fs from 'node:fs';
import { basename, join } from 'node:path';
import { type Context, checkpoint, inflate, isNode, isShoalError, NULL_NODE, pathFromText } from '@shoal/core';
import { findFileDamage, PACK_KINDS } from '@shoal/pack';
import { readBlob } from '../format/blob.ts';

export interface FileFinding {
  /** Relative to the folder that was searched. */
  readonly file: string;
  readonly problem: string;
}

/**
 * Checks every blob and pack below `folder`, with no repository at hand, and changes nothing. A server's blobs are
 * `compressed`.
 */
export async function* verifyFolder(
  folder: string,
  compressed: boolean,
  context: Context,
  below = '',
): AsyncGenerator<FileFinding> {
  await checkpoint(context.signal);
  for (const entry of fs.readdirSync(join(folder, below), { withFileTypes: true })) {
    const file = join(below, entry.name);
    if (entry.isDirectory()) yield* verifyFolder(folder, compressed, context, file);
    const problem = entry.isFile() ? problemOf(join(folder, file), compressed) : undefined;
    if (problem !== undefined) yield { file, problem };
  }
}

function problemOf(file: string, compressed: boolean): string | undefined {
  const kind = PACK_KINDS.find(({ packSuffix }) => file.endsWith(packSuffix));
  if (kind) {
    const stem = file.slice(0, -kind.packSuffix.length);
    return fs.existsSync(stem + kind.indexSuffix) ? findFileDamage(stem, kind) : 'its index is missing';
  }
  const node = basename(file);
  if (!isNode(node)) return undefined;
  try {
    const bytes = fs.readFileSync(file);
    const { ancestors } = readBlob(compressed ? inflate(bytes, 'blob') : bytes, { path: pathFromText('blob'), node });
    return [...ancestors.values()].some(({ linknode }) => linknode === NULL_NODE)
      ? 'it has a null linknode'
      : undefined;
  } catch (error) {
    if (isShoalError(error, 'corrupt', 'unsupported')) return error.message;
    throw error;
  }
}
