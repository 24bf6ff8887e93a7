/** A repository's markers, in `.hg/store/obsstore`. */
import fs from 'node:fs';
import { join } from 'node:path';
import { fileVersion, readIfExists, ShoalError } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { encodeMarker, encodeOldMarker, type Marker } from './format.ts';
import { encodeMarkers, MarkerSet } from './marker-set.ts';

const FILE = 'obsstore';

/** What this process read last, for the next command. */
let lastRead: { readonly version: string; readonly markers: MarkerSet } | undefined;

/** Changes whenever the markers do. `undefined` if there are none. */
export function markersVersion({ layout }: Repo): string | undefined {
  const file = join(layout.store, FILE);
  return fs.existsSync(file) ? `${file} ${fileVersion(file)}` : undefined;
}

export function readMarkers(repo: Repo): MarkerSet {
  const [file, version] = [join(repo.layout.store, FILE), markersVersion(repo)];
  if (version === undefined) return new MarkerSet(Buffer.alloc(0), file);
  if (lastRead?.version === version) return lastRead.markers;
  const isBeingWritten = !repo.store.openTransaction && fs.existsSync(join(repo.layout.store, 'journal'));
  const markers = new MarkerSet(readIfExists(file) ?? Buffer.alloc(0), file, isBeingWritten);
  if (!isBeingWritten) lastRead = { version, markers };
  return markers;
}

/** Appends those of `markers` that are new, and returns how many they are. */
export function addMarkers(repo: Repo, transaction: Transaction, markers: Iterable<Marker>): number {
  const known = readMarkers(repo);
  const version = known.version ?? repo.config.get('format.obsstore-version');
  if (version > 1)
    throw new ShoalError('config', `config error: format.obsstore-version must be 0 or 1, not ${version}`);
  const records = new Map<string, Buffer>();
  for (const marker of markers) {
    if (known.has(marker)) continue;
    const record = encoderOf(version)(marker);
    records.set(record.toString('latin1'), record);
  }
  if (records.size === 0) return 0;
  const header = known.version === undefined ? [Buffer.of(version)] : [];
  transaction.append(FILE, transaction.size(FILE), Buffer.concat([...header, ...records.values()]));
  return records.size;
}

export function removeMarkers(repo: Repo, transaction: Transaction, markers: ReadonlySet<Marker>): void {
  if (markers.size === 0) return;
  const known = readMarkers(repo);
  const version = known.version ?? 1;
  const leaving = new MarkerSet(encodeMarkers(markers), 'markers');
  const kept = [...known].filter((marker) => !leaving.has(marker));
  transaction.rewrite(FILE, Buffer.concat([Buffer.of(version), ...kept.map(encoderOf(version))]));
}

function encoderOf(version: number): (marker: Marker) => Buffer {
  return version === 0 ? encodeOldMarker : encodeMarker;
}
