/**
 * The history as an uncompressed version 1 bundle, for `hg unbundle`:
 *
 *     "HG10UN"  changesets  manifests  (path chunk, file revisions)...  empty chunk
 *
 * A chunk is its length (4 bytes, which count themselves) and its data. Each group of revisions ends with an empty chunk.
 * A revision's chunk is node, p1, p2, linknode (20 bytes each), and a delta against the revision before it.
 */
import {
  comparePaths,
  hashRevision,
  type Node,
  NULL_NODE,
  pathFromBytes,
  pathToBytes,
  type RepoPath,
  toStoredText,
} from '@shoal/core';
import { applyDelta, encodeDelta, makeDelta } from '@shoal/delta';
import type { Commit } from './history.ts';

const LENGTH_SIZE = 4;
const END = Buffer.alloc(LENGTH_SIZE);
const EMPTY = Buffer.alloc(0);
const NEWLINE = 0x0a;

interface Revision {
  readonly node: Node;
  /** The number of the commit that brought it. */
  readonly link: number;
  readonly delta: () => Buffer;
}

export interface Head {
  readonly node: Node;
  readonly text: Buffer;
}

/** What a history goes on top of. */
export interface Base {
  readonly changeset?: Head;
  readonly manifest?: Head;
  readonly file?: (path: RepoPath) => Head | undefined;
}

/** A linear history of one text. */
class Log {
  readonly revisions: Revision[] = [];
  #readHead: () => Buffer;

  constructor(readonly base: Head = { node: NULL_NODE, text: EMPTY }) {
    this.#readHead = () => base.text;
  }

  get head(): Node {
    return this.revisions.at(-1)?.node ?? this.base.node;
  }

  addText(link: number, read: () => Buffer): Node {
    const readBase = this.#readHead;
    this.#readHead = read;
    return this.add(link, read(), () => makeDelta(readBase(), read()));
  }

  add(link: number, text: Buffer, delta: () => Buffer): Node {
    this.revisions.push({ node: hashRevision(this.head, NULL_NODE, text), link, delta });
    return this.head;
  }
}

export function* bundleStream(history: readonly Commit[], base: Base = {}): Generator<Buffer | string> {
  const { changelog, manifests, files } = buildLogs(history, base);
  yield 'HG10UN';
  yield* group(changelog, changelog);
  yield* group(manifests, changelog);
  for (const [path, log] of [...files].sort(([a], [b]) => comparePaths(a, b))) {
    yield chunk(pathToBytes(path));
    yield* group(log, changelog);
  }
  yield END;
}

function buildLogs(history: readonly Commit[], base: Base) {
  const [changelog, manifests, files] = [new Log(base.changeset), new Log(base.manifest), new Map<RepoPath, Log>()];
  const logOf = (path: RepoPath) => files.get(path) ?? new Log(base.file?.(path));
  let manifest = manifests.base.text;
  for (const [link, { author, time, message, written, removed }] of history.entries()) {
    const lines = new Map(removed.map((path) => [path, '']));
    for (const { path, flag, read, renamedFrom } of written) {
      const source = renamedFrom && { path: renamedFrom, node: logOf(renamedFrom).head };
      files.set(path, logOf(path));
      const node = files.get(path).addText(link, () => toStoredText(read(), source));
      lines.set(path, `${path}\0${node}${flag}\n`);
    }

    const paths = [...lines.keys()].sort(comparePaths);
    const hunks = paths.map((path) => ({ ...findLine(manifest, path), data: Buffer.from(lines.get(path), 'latin1') }));
    const delta = encodeDelta(
      manifest.length === 0 ? [{ start: 0, end: 0, data: Buffer.concat(hunks.map(({ data }) => data)) }] : hunks,
    );
    manifest = applyDelta(manifest, delta);
    const header = [manifests.add(link, manifest, () => delta), author, `${time} 0`, ...paths].join('\n');
    changelog.addText(link, () => Buffer.concat([Buffer.from(header, 'latin1'), Buffer.from(`\n\n${message}`)]));
  }
  return { changelog, manifests, files };
}

/** Where the manifest has its line for `path`, or the empty range where that line belongs. */
function findLine(manifest: Buffer, path: RepoPath) {
  let [low, high] = [0, manifest.length];
  while (low < high) {
    const start = manifest.lastIndexOf(NEWLINE, Math.max(((low + high) >>> 1) - 1, 0)) + 1;
    const end = manifest.indexOf(NEWLINE, start) + 1;
    const found = pathFromBytes(manifest, start, manifest.indexOf(0, start));
    if (found === path) return { start, end };
    if (found < path) low = end;
    else high = start;
  }
  return { start: low, end: low };
}

function* group(log: Log, changelog: Log): Generator<Buffer> {
  let parent = log.base.node;
  for (const { node, link, delta } of log.revisions) {
    yield chunk(Buffer.from(node + parent + NULL_NODE + changelog.revisions[link].node, 'hex'), delta());
    parent = node;
  }
  yield END;
}

function chunk(...parts: Buffer[]): Buffer {
  const bytes = Buffer.concat([END, ...parts]);
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}
