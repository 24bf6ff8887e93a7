/** Markers are appended, except by a strip. So the store's old size tells which are new, if its end there is unchanged. */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { readFileAt, readIfExists } from '@shoal/core';
import { encodeMarkers, type Marker, MarkerSet, readMarkers } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { HistoryChange } from '../log/entry.ts';
import type { StoreState } from '../log/state.ts';

type Extent = StoreState['markers'];

const TAIL_SIZE = 1024;

const fileOf = (repo: Repo) => join(repo.layout.store, 'obsstore');

export function markersExtent(repo: Repo): Extent {
  const size = fs.statSync(fileOf(repo), { throwIfNoEntry: false })?.size ?? 0;
  return { size, tailHash: tailHash(repo, size) };
}

function tailHash(repo: Repo, size: number): string {
  const length = Math.min(size, TAIL_SIZE);
  return size === 0 ? '' : hash('sha1', readFileAt(fileOf(repo), size - length, length));
}

/** The store as it was, as long as it has only been appended to. */
export function markersUpTo(repo: Repo, { size }: Extent): Buffer | undefined {
  return size > 0 ? readIfExists(fileOf(repo))?.subarray(0, size) : undefined;
}

/** `undefined` if the store was rewritten and its old bytes, `saved`, are unknown. */
export function markersChange(
  repo: Repo,
  before: Extent,
  after: Extent,
  saved: Buffer | undefined,
): Pick<HistoryChange, 'addedMarkers' | 'removedMarkers'> | undefined {
  const file = fileOf(repo);
  if (after.size === before.size && after.tailHash === before.tailHash) return { addedMarkers: '', removedMarkers: '' };
  if (after.size > before.size && tailHash(repo, before.size) === before.tailHash) {
    const start = Math.max(before.size, 1);
    const bytes = Buffer.concat([readFileAt(file, 0, 1), readFileAt(file, start, after.size - start)]);
    return { addedMarkers: packMarkers([...new MarkerSet(bytes, file)]), removedMarkers: '' };
  }
  if (!saved) return undefined;
  const [old, now] = [new MarkerSet(saved, file), readMarkers(repo)];
  return {
    addedMarkers: packMarkers([...now].filter((marker) => !old.has(marker))),
    removedMarkers: packMarkers([...old].filter((marker) => !now.has(marker))),
  };
}

export function packMarkers(markers: readonly Marker[]): string {
  return markers.length === 0 ? '' : encodeMarkers(markers).toString('base64');
}

export function unpackMarkers(packed: string): Marker[] {
  return [...new MarkerSet(Buffer.from(packed, 'base64'), 'the operation log')];
}
