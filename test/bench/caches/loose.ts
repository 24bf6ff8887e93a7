import fs from 'node:fs';
import { dirname } from 'node:path';
import { LooseBlobs } from '@shoal/cache';
import type { FileKey } from '@shoal/core';
import type { HgServer } from '../monorepo/server.ts';

/** Fills `cache` with the files that hg's fetch of `keys` would leave, byte for byte, in a fraction of its time. */
export function writeLooseCache(cache: string, server: HgServer, keys: readonly FileKey[]): void {
  const layout = new LooseBlobs(cache, 'cache');
  for (const key of keys) {
    const file = layout.fileOf(key);
    fs.mkdirSync(dirname(file), { recursive: true });
    fs.writeFileSync(file, server.blob(key));
  }
}
