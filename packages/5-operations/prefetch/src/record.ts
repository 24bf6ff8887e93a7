/**
 * What was last planned for a clone, so that gc keeps it. gc cannot plan it again, since only the daemon knows what a
 * poll has found. Each source of plans has a file `<cache>/shoal/prefetched-1/<SHA-1 of the clone's path>/<source>`,
 * with a line for each file revision:
 *
 *     <node, hex><path>
 */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { makeCacheFolder } from '@shoal/cache';
import {
  encodeText,
  type FileKey,
  fileKeyId,
  ignoringIoErrors,
  isNode,
  NODE_HEX_SIZE,
  pathFromLatin1,
  writeAtomically,
} from '@shoal/core';
import { cacheLocation, type Repo } from '@shoal/repo';

const DAY_MS = 24 * 3600_000;
/** A plan that nothing has replaced or renewed for this long no longer counts. */
const LIFETIME_MS = 14 * DAY_MS;

export function prefetchRecordFolder(repo: Repo): string {
  return join(cacheLocation(repo.config).root, 'shoal', 'prefetched-1', hash('sha1', encodeText(repo.root)));
}

/** Replaces the last plan from `source`. A failure is ignored, since it costs a fetch at worst. */
export function recordPrefetch(repo: Repo, source: string, keys: readonly FileKey[]): void {
  const folder = prefetchRecordFolder(repo);
  const file = join(folder, source);
  const text = [...new Set(keys.map(fileKeyId))].join('\n');
  ignoringIoErrors(() => {
    if (text === '') return fs.rmSync(file, { force: true });
    if (ageOf(file) < DAY_MS && fs.readFileSync(file, 'latin1') === text) return;
    makeCacheFolder(cacheLocation(repo.config), folder);
    writeAtomically(file, Buffer.from(text, 'latin1'), { durable: false });
    // This is what removes the plans of deleted clones.
    for (const other of pathsIn(dirname(folder)))
      if (ageOf(other) > LIFETIME_MS) ignoringIoErrors(() => fs.rmSync(other, { recursive: true, force: true }));
  });
}

/** The file revisions in the clone's current plans. A damaged line is passed over. */
export function prefetchedFiles(repo: Repo): FileKey[] {
  const current = pathsIn(prefetchRecordFolder(repo)).filter((file) => ageOf(file) <= LIFETIME_MS);
  const lines = current.flatMap((file) => ignoringIoErrors(() => fs.readFileSync(file, 'latin1').split('\n')) ?? []);
  return lines.flatMap((line) => {
    const [node, path] = [line.slice(0, NODE_HEX_SIZE), pathFromLatin1(line.slice(NODE_HEX_SIZE))];
    return isNode(node) && repo.files.isShallow(path) ? { node, path } : [];
  });
}

function pathsIn(folder: string): string[] {
  return (ignoringIoErrors(() => fs.readdirSync(folder)) ?? []).map((name) => join(folder, name));
}

function ageOf(path: string): number {
  return Date.now() - (ignoringIoErrors(() => fs.statSync(path).mtimeMs) ?? -Infinity);
}
