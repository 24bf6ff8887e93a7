/**
 * A bundle file is a bundle2 container, or in the older format:
 *
 *     `HG10`  compression (2)  a version 01 changegroup
 *
 * With bzip2, the two letters `BZ` are also the start of the compressed data.
 */
import { type Context, ShoalError } from '@shoal/core';
import { decompress } from '../stream/decompress.ts';
import { ByteReader } from '../stream/reader.ts';
import { readChangegroup } from './changegroup.ts';
import { BUNDLE2_MAGIC, COMPRESSIONS, missingSupport } from './container.ts';
import { type BundlePart, type ChangegroupPart, type PhaseHead, readBundle2 } from './parts.ts';
import {
  type Changegroup,
  CODECS,
  changegroupPart,
  encodeChangegroup,
  encodeContainer,
  markersParts,
  phaseHeadsPart,
  type WritableCompression,
} from './write.ts';

const OLD_MAGIC = 'HG10';
const OLD_HEADER_SIZE = 6;
const DRAFT = 1;

/** `source` names the file in errors. */
export async function* readBundleFile(
  bytes: Buffer,
  source: string,
  context: Context,
): AsyncGenerator<BundlePart, void> {
  const reader = ByteReader.of(bytes);
  if (bytes.toString('latin1', 0, BUNDLE2_MAGIC.length) === BUNDLE2_MAGIC) yield* readBundle2(reader, context);
  else yield await readOldBundle(reader, source);
}

export async function readOldBundle(reader: ByteReader, source: string): Promise<ChangegroupPart> {
  while (reader.buffered < OLD_HEADER_SIZE && (await reader.more()));
  const header = (await reader.peek(Math.min(reader.buffered, OLD_HEADER_SIZE))).toString('latin1');
  if (!header.startsWith('HG')) throw new ShoalError('input', `${source}: not a Mercurial bundle`);
  if (!header.startsWith(OLD_MAGIC)) {
    throw new ShoalError(
      'unsupported',
      `${source}: unknown bundle version ${header.slice('HG'.length, OLD_MAGIC.length)}`,
    );
  }
  const name = header.slice(OLD_MAGIC.length);
  const compression = COMPRESSIONS.get(name);
  if (!compression) throw missingSupport(`bundle compression ${name}`);
  reader.take(compression === 'bzip2' ? OLD_MAGIC.length : OLD_HEADER_SIZE);
  const sections = readChangegroup(decompress(reader, compression), '01');
  return { type: 'changegroup', version: '01', changesetCount: undefined, treeManifest: false, sections };
}

/** A version 01 changegroup gets the older format, which has no room for phases. */
export function encodeBundleFile(
  changegroup: Changegroup,
  compression: WritableCompression,
  phases: readonly PhaseHead[],
  markers?: Buffer,
): Buffer {
  if (changegroup.version === '01') {
    const { name, compress } = CODECS[compression];
    return Buffer.concat([Buffer.from(OLD_MAGIC + name), compress(Buffer.concat([...encodeChangegroup(changegroup)]))]);
  }
  // Phase heads only ever lower a phase, so the changesets must arrive in the highest one.
  const highest = phases.reduce((most, { phase }) => Math.max(most, phase), DRAFT);
  const changes = changegroupPart(changegroup, highest > DRAFT ? highest : undefined);
  return encodeContainer(
    [changes, ...markersParts(markers), ...(phases.length > 0 ? [phaseHeadsPart(phases)] : [])],
    compression,
  );
}
