import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { thisHost } from '@shoal/core';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { describePackLock, tryPackLock } from './pack-lock.ts';

const DAY_MS = 24 * 3600_000;
const SELF = `${thisHost()}:${process.pid}`;
let folder: string;
beforeEach(() => {
  folder = fs.mkdtempSync(join(tmpdir(), 'shoal-lock-'));
});
afterEach(() => {
  vi.useRealTimers();
  fs.rmSync(folder, { recursive: true });
});

function leave(name: string, holder: string, days: number) {
  fs.symlinkSync(holder, join(folder, name));
  const time = new Date(Date.now() - days * DAY_MS);
  fs.lutimesSync(join(folder, name), time, time);
}

test.each([
  ['of a dead container', 'gone/1:7', 30, true],
  ['of a live container', 'other/1:7', 0, false],
  ['from a wrong clock', 'gone/1:7', -30, true],
  ['that names nobody', 'garbage', 30, true],
  ['whose pid was reused', SELF, 30, true],
  ['of a live process', SELF, 0, false],
])('a lock %s', (_, holder, days, isAbandoned) => {
  leave('repacklock', holder, days);
  leave('repacklock.break', 'gone/1:8', 30);
  expect(describePackLock(folder)).toMatchObject({ holder, isAbandoned });
  using lock = tryPackLock(folder);
  expect(lock !== undefined).toBe(isAbandoned);
});

test('an old lock stands while a pack is being written, as by hg on another host', () => {
  leave('repacklock', 'other/1:7', 1);
  fs.writeFileSync(join(folder, 'new.datapack-tmp'), '');
  expect(tryPackLock(folder)).toBeUndefined();
});

test('a lock is renewed for as long as it is held', () => {
  vi.useFakeTimers();
  const lock = tryPackLock(folder);
  vi.advanceTimersByTime(DAY_MS / 8);
  expect(describePackLock(folder)?.silentMs).toBeLessThan(120_000);
  lock?.[Symbol.dispose]();
  expect([vi.getTimerCount(), describePackLock(folder)]).toEqual([0, undefined]);
});
