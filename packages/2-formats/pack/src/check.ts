import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { isShoalError, type Node } from '@shoal/core';
import { hasLargeFanout } from './container/fanout.ts';
import type { PackKind } from './container/kind.ts';
import { PackFile } from './container/pack-file.ts';
import { scanPack } from './container/scan.ts';
import { encodeDataIndex, type IndexedEntry } from './datapack/encode-index.ts';
import { DATA_ENTRIES } from './datapack/large-entry.ts';
import { encodeHistoryIndex } from './historypack/encode-index.ts';
import { skipSection } from './historypack/section.ts';

const HASHED_AT_ONCE = 1 << 20;

/**
 * Describes what is wrong with a pack or its index, if anything. A pack's name is the hash of its bytes, and its index
 * can be derived from them, so this finds any change since it was written. It does not check revisions against their
 * nodes.
 */
export function findFileDamage(stem: string, kind: PackKind): string | undefined {
  using pack = new PackFile(stem + kind.packSuffix, 'streamed');
  using index = new PackFile(stem + kind.indexSuffix, 'streamed');
  try {
    pack.checkVersion();
    if (hashOf(pack) !== basename(stem)) return 'its bytes do not match its name';
    const large = hasLargeFanout(index);
    const expected = Buffer.concat(kind.name === 'data' ? dataIndexOf(pack, large) : historyIndexOf(pack, large));
    return expected.length === index.size && expected.equals(index.read(0, index.size))
      ? undefined
      : 'its index is wrong';
  } catch (error) {
    if (isShoalError(error, 'corrupt')) return error.message.replace(stem, '');
    throw error;
  }
}

function hashOf(file: PackFile): string {
  const hash = createHash('sha1');
  for (let at = 0; at < file.size; at += HASHED_AT_ONCE)
    hash.update(file.read(at, Math.min(HASHED_AT_ONCE, file.size - at)));
  return hash.digest('hex');
}

function dataIndexOf(pack: PackFile, large: boolean): Buffer[] {
  const entries = new Map<Node, IndexedEntry>();
  for (const { value, offset, size } of scanPack(pack, DATA_ENTRIES))
    entries.set(value.node, { base: value.base, offset, size });
  return encodeDataIndex(entries, large);
}

function historyIndexOf(pack: PackFile, large: boolean): Buffer[] {
  const records = [...scanPack(pack, { read: (cursor) => skipSection(cursor) })];
  const sections = records.map(({ value, offset, size }) => ({
    path: value,
    offset,
    section: pack.read(offset, size),
  }));
  return encodeHistoryIndex(sections, large);
}
