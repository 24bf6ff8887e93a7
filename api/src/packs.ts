/** A pack is named by its `stem`: its path without `.datapack`, `.dataidx`, `.histpack` or `.histidx`. */
import fs from 'node:fs';
import { rebuildText } from '@shoal/cache';
import {
  checkpoint,
  deflate,
  describeKey,
  explainSystemError,
  isNode,
  type Node,
  NULL_NODE,
  Progress,
  pathFromText,
  pathToText,
  refuseUnknownFlags,
  ShoalError,
} from '@shoal/core';
import {
  type DataEntry,
  DataPack,
  DataPackWriter,
  type HistoryEntry,
  HistoryPack,
  HistoryPackWriter,
  type HistorySection,
} from '@shoal/pack';
import type { CallOptions } from './call.ts';
import { CALL_OPTIONS, contextOf, refuseUnknown, withContext } from './internal/context.ts';

/** Nodes are 40 hex digits. */
export interface PackedRevision {
  readonly path: string;
  readonly node: string;
  /** The whole stored text, with hg's copy header if it has one. */
  readonly text: Buffer;
  readonly flags?: number | undefined;
}

export interface PackedHistory {
  readonly path: string;
  readonly node: string;
  /** For a copy, the node of its source. A missing parent is 40 zeros. */
  readonly p1: string;
  readonly p2: string;
  /** The changeset that brought the revision. */
  readonly linknode: string;
  readonly copyFrom?: string | undefined;
}

/** Each revision, with its deltas applied. A datapack has no parents, so the texts are not checked against their nodes. */
export function readDataPack(stem: string, options: CallOptions = {}): AsyncGenerator<PackedRevision> {
  return readPack(
    () => new DataPack(stem),
    options,
    (entry: DataEntry, pack) => {
      const findBase = ({ base }: DataEntry) => {
        const slot = pack.find(base);
        return slot && pack.read(slot);
      };
      const text = rebuildText(entry, findBase, stem);
      if (!text)
        throw new ShoalError('not-found', `${stem}: the delta base of ${describeKey(entry)} is in another pack`);
      return [{ path: pathToText(entry.path), node: entry.node, text, flags: entry.flags }];
    },
  );
}

/** Each file's revisions, newest first. */
export function readHistoryPack(stem: string, options: CallOptions = {}): AsyncGenerator<PackedHistory> {
  return readPack(
    () => new HistoryPack(stem),
    options,
    ({ path, entries }: HistorySection) =>
      entries.map((entry) => ({
        ...entry,
        path: pathToText(path),
        copyFrom: entry.copyFrom && pathToText(entry.copyFrom),
      })),
  );
}

/** Gives the stem of the new pack, or `undefined` if there was nothing to write. After a failure nothing is left. */
export function writeDataPack(
  folder: string,
  revisions: Iterable<PackedRevision> | AsyncIterable<PackedRevision>,
  options: CallOptions = {},
): Promise<string | undefined> {
  return withContext(options, async () => {
    using writer = new DataPackWriter(folder);
    return await writePack(folder, writer, revisions, options, ({ path, node, text, flags = 0 }) => {
      refuseUnknownFlags(flags, path);
      const stored = { base: NULL_NODE, compressed: deflate(text), size: text.length, flags };
      writer.add({ path: pathFromText(path), node: nodeOf(node), ...stored });
    });
  });
}

/** As `writeDataPack`. The entries may come in any order. */
export function writeHistoryPack(
  folder: string,
  entries: Iterable<PackedHistory> | AsyncIterable<PackedHistory>,
  options: CallOptions = {},
): Promise<string | undefined> {
  const files = new Map<string, HistoryEntry[]>();
  const finish = () => {
    const writer = new HistoryPackWriter(folder);
    for (const [path, ofFile] of files) writer.add({ path: pathFromText(path), entries: ofFile });
    return writer.finish();
  };
  return writePack(folder, { finish }, entries, options, ({ path, node, p1, p2, linknode, copyFrom }) => {
    const ofFile = files.get(path) ?? [];
    const nodes = { node: nodeOf(node), p1: nodeOf(p1), p2: nodeOf(p2), linknode: nodeOf(linknode) };
    ofFile.push({ ...nodes, copyFrom: copyFrom ? pathFromText(copyFrom) : undefined });
    files.set(path, ofFile);
  });
}

interface Scannable<Stored> extends Disposable {
  readonly size: number;
  scan(): Iterable<{ readonly value: Stored; readonly size: number }>;
}

async function* readPack<Stored, Pack extends Scannable<Stored>, Item>(
  openPack: () => Pack,
  options: CallOptions,
  convert: (stored: Stored, pack: Pack) => Item[],
): AsyncGenerator<Item> {
  refuseUnknown(options, CALL_OPTIONS);
  const context = contextOf(options);
  try {
    using pack = openPack();
    using progress = new Progress(context, 'reading', 'bytes', pack.size);
    for (const { value, size } of pack.scan()) {
      await checkpoint(context.signal);
      yield* convert(value, pack);
      progress.advance(size);
    }
  } catch (error) {
    throw explainSystemError(error);
  }
}

function writePack<Item>(
  folder: string,
  writer: { finish(): string | undefined },
  items: Iterable<Item> | AsyncIterable<Item>,
  options: CallOptions,
  add: (item: Item) => void,
): Promise<string | undefined> {
  return withContext(options, async (context) => {
    refuseUnknown(options, CALL_OPTIONS);
    fs.mkdirSync(folder, { recursive: true });
    using progress = new Progress(context, 'writing', 'revisions');
    for await (const item of items) {
      await checkpoint(context.signal);
      add(item);
      progress.advance();
    }
    return writer.finish();
  });
}

function nodeOf(text: string): Node {
  if (!isNode(text)) throw new ShoalError('input', `${JSON.stringify(text)} is not a node of 40 hex digits`);
  return text;
}
