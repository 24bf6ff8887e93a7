import fs from 'node:fs';
import {
  copySource,
  describeKey,
  type FlagProcessor,
  fileContents,
  formatSize,
  ShoalError,
  toStoredText,
} from '@shoal/core';
import type { ObjectStore } from './objects/store.ts';
import { encodePointer, parsePointer } from './pointer.ts';

/** Node cannot read a larger file into one buffer. */
const LARGEST_READ = 2 ** 31 - 1;

/**
 * The flag processor for LFS. It holds a whole object in memory and downloads nothing, so commit, status and checkout
 * stream their objects instead.
 */
export function lfsProcessor(store: ObjectStore, claims: NonNullable<FlagProcessor['claims']>): FlagProcessor {
  return {
    claims,
    read(bytes, key) {
      const pointer = parsePointer(bytes, key);
      if (pointer.size > LARGEST_READ)
        throw new ShoalError(
          'unsupported',
          `${describeKey(key)} is too large to read whole (${formatSize(pointer.size)})`,
        );
      const file = store.findAndTouch(pointer);
      if (!file) throw new ShoalError('not-found', `${describeKey(key)}: LFS object ${pointer.oid} is missing`);
      return { bytes: toStoredText(fs.readFileSync(file), pointer.source), isHashed: true };
    },
    write(text) {
      const object = store.commitContents(fileContents(text));
      return { bytes: encodePointer({ ...object, source: copySource(text) }), isHashed: false };
    },
    checkRaw(bytes, key) {
      parsePointer(bytes, key);
      return false;
    },
  };
}
