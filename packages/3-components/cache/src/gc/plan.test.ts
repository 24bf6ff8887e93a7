import { DATA_INDEX_ENTRY_SIZE } from '@shoal/pack';
import { expect, test } from 'vitest';
import { planGc } from './plan.ts';

const DAY = 24 * 3600_000;
const NOW = 100 * DAY;
const daysAgo = (days) => NOW - days * DAY;

const blob = (node, days, more = {}) => ({
  file: node,
  node,
  size: 100,
  isCorrupt: false,
  lastUsedMs: daysAgo(days),
  ...more,
});
const object = (files, days, isNeeded = false) => ({ files, size: 100, lastUsedMs: daysAgo(days), isNeeded });

/**
 * `ages` gives each revision's age in days, or `null` if no clone has its changeset. Each takes 100 bytes, and so does
 * the header.
 */
function pack(stem, days, ages) {
  const revisions = Object.entries(ages).map(([node, age]) => ({
    node,
    size: 100 - DATA_INDEX_ENTRY_SIZE,
    committedMs: age === null ? undefined : daysAgo(age),
  }));
  const count = revisions.length;
  return { stem, size: 100 * count, indexSize: 100, lastUsedMs: daysAgo(days), contents: { count, revisions } };
}

function plan(inventory, policy = {}) {
  const planning = planGc(
    { leftovers: [], blobs: [], dataPacks: [], historyPacks: [], objects: [], ...inventory },
    { needed: new Set(['needed']), limit: Infinity, expiryMs: undefined, nowMs: NOW, ...policy },
  );
  const read = [];
  let step = planning.next();
  for (; !step.done; step = planning.next(step.value.contents)) read.push(step.value.stem);
  const { leftovers, blobs, objects, trims, ...totals } = step.value;
  const removed = [...leftovers, ...blobs, ...objects].map(({ file }) => file);
  const dropped = Object.fromEntries(trims.map((trim) => [trim.pack.stem, [...trim.dropped]]));
  return { ...totals, removed, dropped, read };
}

test('a cache within its limit loses only its leftovers, and no pack is read', () => {
  const inventory = {
    leftovers: [{ file: 'temporary', size: 7 }],
    blobs: [blob('fresh', 0.5)],
    dataPacks: [pack('data', 50, { a: 50 })],
    historyPacks: [pack('history', 50, { a: 50 })],
    objects: [object(['lfs', 'lfs link'], 50)],
  };
  expect(plan(inventory, { limit: 600 })).toEqual({
    size: 607,
    fileCount: 8,
    bytes: 7,
    removed: ['temporary'],
    dropped: {},
    read: [],
  });
});

test('a loose blob goes once it is unneeded and unread for a day, or corrupt', () => {
  const blobs = [
    blob('needed', 9),
    blob('fresh', 0.9),
    blob('stale', 1.1),
    blob('bad', 0, { node: undefined, isCorrupt: true }),
  ];
  expect(plan({ blobs })).toMatchObject({ removed: ['stale', 'bad'], bytes: 200 });
});

test("expiry goes by a revision's commit date, or else by the last use of its pack", () => {
  const dataPacks = [
    pack('used', 1, { needed: 90, old: 40, recent: 20, unknown: null }),
    pack('idle', 40, { alsoUnknown: null }),
  ];
  const objects = [object(['old'], 40), object(['recent'], 20), object(['needed'], 40, true)];
  const result = plan({ dataPacks, objects }, { expiryMs: daysAgo(30) });
  expect(result.dropped).toEqual({ used: ['old'], idle: ['alsoUnknown'] });
  // A pack that is removed whole also frees its header.
  expect(result).toMatchObject({ removed: ['old'], bytes: 100 + 200 + 100 });
});

test('eviction takes the least recently used first, and stops at nine tenths of the limit', () => {
  const inventory = {
    blobs: [blob('fresh', 0.5)],
    dataPacks: [pack('newer', 2, { a: 99 }), pack('older', 5, { needed: 9, young: 1, oldest: 8, middle: 4 })],
    objects: [object(['lfs', 'lfs link'], 6)],
  };
  const result = plan(inventory, { limit: 700 });
  expect(result).toMatchObject({ size: 900, bytes: 300, removed: ['lfs', 'lfs link'], read: ['older'] });
  expect(result.dropped).toEqual({ older: ['oldest', 'middle'] });
});

test('what expiry frees counts towards the limit, and no revision is counted twice', () => {
  const dataPacks = [pack('data', 1, { needed: 50, old: 40, a: 3, b: 2 })];
  const policy = { expiryMs: daysAgo(30) };
  expect(plan({ dataPacks }, { ...policy, limit: 400 })).toMatchObject({ bytes: 100, dropped: { data: ['old'] } });
  expect(plan({ dataPacks }, { ...policy, limit: 399 })).toMatchObject({ bytes: 200, dropped: { data: ['old', 'a'] } });
});

test('what a clone needs stays, however far over its limit the cache is', () => {
  const inventory = {
    blobs: [blob('needed', 9)],
    dataPacks: [pack('data', 9, { needed: 9 })],
    objects: [object(['lfs'], 9, true)],
  };
  expect(plan(inventory, { limit: 0, expiryMs: NOW })).toMatchObject({ bytes: 0, removed: [] });
});

test('every revision stays if the needs of a clone are unknown', () => {
  const inventory = { blobs: [blob('stale', 9)], dataPacks: [pack('data', 9, { a: 9 })] };
  expect(plan(inventory, { needed: undefined, limit: 0, expiryMs: NOW })).toMatchObject({ bytes: 0, read: [] });
});

test('a pack that cannot be read is passed over, and a damaged one is not removed whole', () => {
  const damaged = pack('damaged', 5, { a: 9, unreadable: 9 });
  damaged.contents.revisions.pop();
  const result = plan({ dataPacks: [{ ...pack('gone', 9, { b: 9 }), contents: undefined }, damaged] }, { limit: 0 });
  expect(result).toMatchObject({ bytes: 100, read: ['gone', 'damaged'] });
  expect(result.dropped).toEqual({ damaged: ['a'] });
});
