/** Reads an entry whose data is too long to hold, from the bytes before and after that data. */

import { type ByteSource, Cursor, LARGE_TEXT, loadSource, ShoalError, sliceSource } from '@shoal/core';
import type { PackFile } from '../container/pack-file.ts';
import type { RecordReader } from '../container/scan.ts';
import { type DataEntry, readDataEntry, readEntryHead, readMetadata, type StreamedEntry } from './entry.ts';

/** Neither the fields before an entry's data nor its metadata are longer than this. */
const LONGEST_FIELDS = 128 << 10;

/** Reads the entry at the start of `source`, and gives its size. `name` is for errors. */
export function readEntryInPlace(source: ByteSource, name: string): { value: DataEntry & StreamedEntry; size: number } {
  const head = new Cursor(loadSource(sliceSource(source, 0, LONGEST_FIELDS)), name);
  const { length, ...key } = readEntryHead(head);
  const end = head.offset + length;
  if (end > source.length) throw new ShoalError('corrupt', `${name}: it ends within an entry of ${length} bytes`);
  const tail = new Cursor(loadSource(sliceSource(source, end, LONGEST_FIELDS)), name, end);
  const data = sliceSource(source, head.offset, length);
  let loaded: Buffer | undefined;
  const value = {
    ...key,
    ...readMetadata(tail),
    data,
    get compressed() {
      loaded ??= loadSource(data);
      return loaded;
    },
  };
  return { value, size: end + tail.offset };
}

/** As `readEntryInPlace`, but `undefined` for an entry that is short enough to be read whole. */
function readLargeEntry(file: string, offset: number, end: number): ReturnType<typeof readEntryInPlace> | undefined {
  if (end - offset <= LARGE_TEXT) return undefined;
  const entry = readEntryInPlace({ file, offset, length: end - offset }, file);
  return entry.size > LARGE_TEXT ? entry : undefined;
}

/** For a scan of a datapack that leaves long entries on disk. */
export const DATA_ENTRIES: RecordReader<DataEntry> = { read: readDataEntry, large: readLargeEntry };

/** Reads the entry that fills these bytes of `pack`, and leaves a long one on disk. */
export function readEntryAt(pack: PackFile, offset: number, size: number): DataEntry {
  const large = readLargeEntry(pack.path, offset, offset + size);
  const cursor = large ? undefined : pack.cursor(offset, size);
  const entry = cursor ? readDataEntry(cursor) : large?.value;
  if (entry && (cursor?.offset ?? large?.size) === size) return entry;
  throw pack.corrupt(`the entry at offset ${offset} is not the indexed one`);
}
