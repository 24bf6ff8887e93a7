/**
 * A clone bundle is a bundle file with a changegroup, or one of three kinds of stream. Integers are big-endian.
 *
 *     packed1:    `HGS1`  `UN`  file count (8)  byte count (8)  length (2)  requirements, with commas and a final NUL,
 *                 then the files as in a stream clone of version 1
 *     stream v2:  a bundle2 container with a `stream2` part, which has for each file:
 *                 `s` for the store or `c` for a cache  name length (varint)  size (varint)  name  bytes
 *     shallow1:   `SHB1`  a line of JSON with the fields of `ShallowBundleHeader`, the files as in packed1, and the
 *                 SHA-256 (32) of the line and of each file's name and bytes. hg cannot read it, which is as it should
 *                 be: it would take a store without filelogs for a whole one.
 */
import { createHash } from 'node:crypto';
import { Cursor, LONGEST_PATH, pathFromBytes, ShoalError } from '@shoal/core';
import { percentDecode } from '../protocol/percent.ts';
import { parseCount } from '../protocol/transport.ts';
import type { ByteReader } from '../stream/reader.ts';
import {
  readStreamEntries,
  readVarint,
  type StreamEntry,
  type StreamFiles,
  streamEntry,
} from '../stream/store-files.ts';
import { BUNDLE2_MAGIC, missingSupport, type RawPart, readContainer } from './container.ts';
import { readOldBundle } from './file.ts';
import { type ChangegroupPart, decodeChangegroup, isSupportedPart } from './parts.ts';

interface ShallowBundleHeader {
  readonly requirements: readonly string[];
  /** As `remotefilelog.includepattern` and `excludepattern`. It has the filelogs of the files that are not shallow. */
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  readonly fileCount: number;
  readonly byteCount: number;
}

export interface StreamPart extends StreamFiles {
  readonly type: 'stream';
  readonly requirements: readonly string[];
  /** Set if it lacks the filelogs of the files that these patterns make shallow. */
  readonly shallow?: Pick<ShallowBundleHeader, 'include' | 'exclude'>;
}

/** What stands for the version in the `BUNDLESPEC` of a shallow bundle. */
export const SHALLOW_BUNDLE_VERSION = 'shallow1';

const PACKED_MAGIC = 'HGS1';
const SHALLOW_MAGIC = 'SHB1';
const PACKED_HEADER_SIZE = 24;
const CHECKSUM = 'sha256';
const CHECKSUM_SIZE = 32;
const PART_PARAMETERS = new Map([
  ['changegroup', ['version', 'nbchanges', 'treemanifest', 'targetphase']],
  ['stream2', ['requirements', 'filecount', 'bytecount']],
]);
/** A clone takes these from the server, which has them as they are now, or works them out. */
const OUTDATED_PARTS = ['phase-heads', 'bookmarks', 'obsmarkers', 'hgtagsfnodes', 'cache:rev-branch-cache'];
/** A stream of version 2 also has phases, markers and caches. */
const REVLOG_FILE = /^(?:00(?:changelog|manifest)\.[id]$|(?:data|meta)\/)/;

/** The parts that hold history. The bundle's first bytes tell its kind. */
export async function* readCloneBundle(reader: ByteReader): AsyncGenerator<ChangegroupPart | StreamPart, void> {
  const magic = (await reader.peek(BUNDLE2_MAGIC.length)).toString('latin1');
  if (magic === PACKED_MAGIC) return yield await readPacked(reader);
  if (magic === SHALLOW_MAGIC) return yield await readShallow(reader);
  if (magic !== BUNDLE2_MAGIC) return yield await readOldBundle(reader, 'the download');
  const onInterrupt = () => Promise.reject(new ShoalError('corrupt', 'the bundle broke off as it was made'));
  for await (const part of readContainer(reader, onInterrupt)) {
    if (OUTDATED_PARTS.includes(part.type) || !isSupportedPart(part, PART_PARAMETERS.get(part.type))) continue;
    yield part.type === 'changegroup' ? decodeChangegroup(part) : decodeStream(part);
  }
}

async function readPacked(reader: ByteReader): Promise<StreamPart> {
  const header = new Cursor(await reader.read(PACKED_HEADER_SIZE), 'stream bundle');
  header.skip(PACKED_MAGIC.length);
  if (header.path('UN'.length) !== 'UN') throw missingSupport('compressed stream bundles');
  const [fileCount, byteCount] = [header.u64(), header.u64()];
  const requirements = (await reader.read(header.u16())).toString('latin1').split(/[,\0]/).filter(Boolean);
  return { type: 'stream', requirements, fileCount, byteCount, entries: readStreamEntries(reader, fileCount) };
}

function decodeStream({ parameters, payload }: RawPart): StreamPart {
  const fileCount = parseCount(parameters.get('filecount') ?? '');
  async function* entries(): AsyncGenerator<StreamEntry, void> {
    for (let index = 0; index < fileCount; index++) {
      const place = (await payload.read(1)).toString('latin1');
      const [length, size] = [await readVarint(payload), await readVarint(payload)];
      if (length > LONGEST_PATH) throw new ShoalError('corrupt', `a name in a stream claims to have ${length} bytes`);
      const name = pathFromBytes(await payload.read(length));
      // Unlike version 1, it leaves the names of folders as they are.
      const entry = streamEntry(payload, name.replace(/\.(?:hg|i|d)(?=\/)/g, '$&.hg'), size);
      if (place === 's' && REVLOG_FILE.test(name)) yield entry;
      await entry.chunks.skip();
    }
  }
  return {
    type: 'stream',
    requirements: percentDecode(parameters.get('requirements') ?? '')
      .split(',')
      .filter(Boolean),
    fileCount,
    byteCount: parseCount(parameters.get('bytecount') ?? ''),
    entries: entries(),
  };
}

async function readShallow(reader: ByteReader): Promise<StreamPart> {
  await reader.read(SHALLOW_MAGIC.length);
  const line = Buffer.from(await reader.readLine(), 'latin1');
  const { include, exclude, ...header } = parseShallowHeader(line.toString());
  async function* entries(): AsyncGenerator<StreamEntry, void> {
    const sum = createHash(CHECKSUM).update(line);
    yield* readStreamEntries(reader, header.fileCount, sum);
    if (!sum.digest().equals(await reader.read(CHECKSUM_SIZE)))
      throw new ShoalError('corrupt', 'the bundle does not match its checksum');
  }
  return { ...header, type: 'stream', shallow: { include, exclude }, entries: entries() };
}

function parseShallowHeader(line: string): ShallowBundleHeader {
  const isList = (value: unknown): value is string[] =>
    Array.isArray(value) && value.every((item) => typeof item === 'string');
  let fields: Record<string, unknown> = {};
  try {
    fields = { ...JSON.parse(line) };
  } catch {
    // It then has none of the fields.
  }
  const { requirements, include, exclude, fileCount, byteCount } = fields;
  const hasCounts = typeof fileCount === 'number' && typeof byteCount === 'number';
  if (hasCounts && isList(requirements) && isList(include) && isList(exclude))
    return { requirements, include, exclude, fileCount, byteCount };
  throw new ShoalError('corrupt', "the bundle's header is damaged");
}

/** A shallow bundle, in pieces that are made as they are read. */
export function* encodeShallowBundle(
  header: Omit<ShallowBundleHeader, 'fileCount' | 'byteCount'>,
  files: readonly { readonly name: string; readonly size: number; readonly chunks: Iterable<Buffer> }[],
): Generator<Buffer> {
  const counts = { fileCount: files.length, byteCount: files.reduce((sum, { size }) => sum + size, 0) };
  const line = JSON.stringify({ ...header, ...counts });
  const sum = createHash(CHECKSUM).update(line);
  yield Buffer.from(`${SHALLOW_MAGIC}${line}\n`);
  for (const { name, size, chunks } of files) {
    sum.update(name, 'latin1');
    yield Buffer.from(`${name}\0${size}\n`, 'latin1');
    for (const chunk of chunks) {
      sum.update(chunk);
      yield chunk;
    }
  }
  yield sum.digest();
}
