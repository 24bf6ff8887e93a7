import { uniqueSuffix } from '@shoal/core';
import type { CacheLocation } from '../layout/location.ts';
import { FileCache } from './file-cache.ts';

/**
 * Plain data that identifies a cache to the tasks of one job, so that tasks on the same thread share its open packs.
 */
export interface CacheHandle {
  readonly location: CacheLocation;
  readonly purpose: 'use' | 'maintenance';
  readonly job: string;
}

export function newCacheHandle(location: CacheLocation, purpose: CacheHandle['purpose']): CacheHandle {
  return { location, purpose, job: uniqueSuffix() };
}

let current: { readonly job: string; readonly cache: FileCache } | undefined;

/** This thread's reader for the job. It stays open until a task of another job comes. */
export function threadCache({ location, purpose, job }: CacheHandle): FileCache {
  if (current?.job !== job) {
    current?.cache[Symbol.dispose]();
    current = { job, cache: new FileCache(location, purpose) };
  }
  return current.cache;
}
