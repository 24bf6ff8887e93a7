import fs from 'node:fs';
import { ShoalError } from '@shoal/core';
import { Sandbox } from '@shoal/test';
import { expect, test } from 'vitest';
import { DaemonLog, describeForLog } from './log.ts';

test('the log is bounded, and keeps the newest lines', () => {
  using box = new Sandbox();
  const log = new DaemonLog({ folder: box.runtime, cache: box.cache });
  for (let line = 0; line < 400; line++) log.error(`${line} ${'x'.repeat(5000)}`);
  const sizes = fs.readdirSync(box.runtime).map((name) => fs.statSync(`${box.runtime}/${name}`).size);
  expect(sizes.reduce((a, b) => a + b)).toBeLessThan(300_000);
  expect(log.errors.describe(() => true).map((line) => line.split(' ')[1])).toEqual([
    '395',
    '396',
    '397',
    '398',
    '399',
  ]);
});

test("an error is logged without a URL's password or a line of an hgrc", () => {
  expect(describeForLog(new Error('cannot reach https://me:p@ss@host/repo'))).toBe(
    'cannot reach https://me:***@host/repo',
  );
  expect(describeForLog(new ShoalError('config', 'config error at hgrc:3: x.password hunter2'))).not.toContain(
    'hunter2',
  );
});
