import fs from 'node:fs';
import { PACK_KINDS } from '@shoal/pack';
import { blobFolder, type CacheLocation, packFolder } from '../layout/location.ts';
import { listPacks, setAsideFiles } from '../layout/pack-folder.ts';
import { LooseBlobs } from './loose.ts';

interface Tally {
  files: number;
  bytes: number;
}

/** What counts against a cache's limit, and how much of that is loose blobs. */
export function measureCache(locations: readonly CacheLocation[]): Readonly<Tally & { packs: number; loose: Tally }> {
  const sizeOf = (file: string) => fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  const [packed, loose] = [
    { files: 0, bytes: 0 },
    { files: 0, bytes: 0 },
  ];
  const add = (tally: Tally, bytes: number, files = 1): void => {
    tally.files += files;
    tally.bytes += bytes;
  };
  let packs = 0;
  for (const location of locations) {
    const folder = packFolder(location);
    for (const { size, indexSize } of PACK_KINDS.flatMap((kind) => listPacks(folder, kind))) {
      add(packed, size + indexSize, 2);
      packs++;
    }
    for (const file of setAsideFiles(folder)) add(packed, sizeOf(file));
    for (const { file } of new LooseBlobs(blobFolder(location), 'cache').files()) add(loose, sizeOf(file));
  }
  return { files: packed.files + loose.files, bytes: packed.bytes + loose.bytes, packs, loose };
}
