import { type Cursor, isShoalError } from '@shoal/core';
import type { PackFile } from './pack-file.ts';

export interface ScannedRecord<Value> {
  readonly value: Value;
  readonly offset: number;
  readonly size: number;
}

export interface PackScanOptions {
  /** Where the first record starts, if not right after the version byte. */
  readonly start?: number;
  readonly end?: number;
  /** Whether a record that does not parse just ends the scan. Otherwise it is an error. */
  readonly stopAtDamage?: boolean;
}

/** How to read one kind of record. */
export interface RecordReader<Value> {
  readonly read: (cursor: Cursor) => Value;
  /** Reads a record that is too long for a window of the file, or else gives `undefined`. */
  readonly large?: (file: string, offset: number, end: number) => Omit<ScannedRecord<Value>, 'offset'> | undefined;
}

const WINDOW_SIZE = 1 << 20;
/** A damaged length must not make the scan read a whole huge pack at once. */
const LARGEST_RECORD = 1 << 30;

/** Reads a pack's records from front to back, with no help from its index. */
export function* scanPack<Value>(
  file: PackFile,
  { read, large: readLarge }: RecordReader<Value>,
  { start = 1, end = file.size, stopAtDamage = false }: PackScanOptions = {},
): Generator<ScannedRecord<Value>> {
  let windowSize = WINDOW_SIZE;
  for (let origin = start; origin < end; ) {
    let large: Omit<ScannedRecord<Value>, 'offset'> | undefined;
    try {
      large = windowSize > WINDOW_SIZE ? readLarge?.(file.path, origin, end) : undefined;
    } catch (error) {
      if (stopAtDamage && isShoalError(error, 'corrupt')) return;
      throw error;
    }
    if (large) {
      yield { ...large, offset: origin };
      [origin, windowSize] = [origin + large.size, WINDOW_SIZE];
      continue;
    }
    const length = Math.min(windowSize, end - origin);
    const cursor = file.cursor(origin, length);
    let parsed = 0;
    try {
      for (; cursor.remaining > 0; parsed = cursor.offset) {
        const value = read(cursor);
        yield { value, offset: origin + parsed, size: cursor.offset - parsed };
      }
    } catch (error) {
      if (!isShoalError(error, 'corrupt')) throw error;
      // The window may just have cut the record short. It is damaged only if no larger window would help.
      if (parsed === 0 && (length === end - origin || length >= LARGEST_RECORD)) {
        if (stopAtDamage) return;
        throw error;
      }
    }
    windowSize = parsed === 0 ? 2 * windowSize : WINDOW_SIZE;
    origin += parsed;
  }
}
