import { ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { type Extent, sizeOfExtents } from '@shoal/wire';
import type { PieceDigests } from './digests.ts';
import { readExtents, type StoreFiles, statStoreFile } from './extents.ts';
import { requireStreamable } from './listing.ts';

/**
 * The bytes of a piece, as `readExtents` gives them. A request says where they are, so any process can answer it, even
 * after a push. It fails before its end unless the bytes have `digest`, so that no proxy keeps other bytes under that
 * name.
 */
export function* readPiece(
  repo: Repo,
  digests: PieceDigests,
  extents: readonly Extent[],
  digest: string,
): Generator<Buffer> {
  const confirm = (): StoreFiles => {
    const files = findCommitted(repo, extents);
    if (files && digests.of(files, extents).digest === digest) return files;
    throw new ShoalError('not-found', 'the server no longer has a piece of the history');
  };
  const files = confirm();
  // This comes after the sizes are known, so that they cannot take in a secret commit that has just been made.
  requireStreamable(repo);
  let left = sizeOfExtents(extents);
  for (const chunk of readExtents(files, extents)) {
    left -= chunk.length;
    if (left === 0) confirm();
    yield chunk;
  }
  if (left > 0) throw new ShoalError('state', 'the store was stripped while a piece was read', { hint: 'try again' });
}

/** `undefined` if an extent is not in a revlog, or reaches into what an open transaction has written. */
function findCommitted({ store }: Repo, extents: readonly Extent[]): StoreFiles | undefined {
  const found = extents.flatMap(({ name }) => {
    const file = store.revlogFile(name);
    return file ? [{ ...statStoreFile(name, file.locate()), storeName: file.name }] : [];
  });
  const journaled = store.journaledSizes();
  const isCommitted = ({ offset, size }: Extent, index: number) => {
    const file = found[index];
    return file && offset + size <= Math.min(file.size, journaled.get(file.storeName) ?? Infinity);
  };
  if (found.length < extents.length || !extents.every(isCommitted)) return undefined;
  return new Map(found.map((file) => [file.name, file]));
}
