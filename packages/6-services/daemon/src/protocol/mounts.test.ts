import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeMounts, parseMounts } from './mounts.ts';

const describe = (lines: string[]) => describeMounts(parseMounts(lines.join('\n')));
const escapeField = (path: string) =>
  Buffer.from(path)
    .toString('latin1')
    .replace(/[ \t\n\\]/g, (char) => `\\${char.charCodeAt(0).toString(8).padStart(3, '0')}`);

test('a mount table with other ids, tags and order has the same description and mount points', () => {
  const points = fc.array(fc.string({ unit: fc.constantFrom(...'a -\\\n\t0é/') }).map((name) => `/${name}`));
  fc.assert(
    fc.property(points, fc.nat(), (paths, base) => {
      const table = (first: number, tags: string) =>
        paths.map((path, at) => `${first + at} ${first + (at >> 1)} 0:${at} / ${escapeField(path)} rw${tags} - x y rw`);
      expect(parseMounts(table(1, '').join('\n')).map(({ point }) => point)).toEqual(paths);
      expect(describe(table(base, ' shared:1 master:2').reverse())).toBe(describe(table(1, '')));
    }),
    seeded(200),
  );
});

test('the description depends on which of two mounts on one point is on top', () => {
  const stacked = (lower: string, upper: string) =>
    describe([
      '1 0 8:1 / / rw - ext4 a rw',
      `2 1 8:1 ${lower} /c rw - ext4 a rw`,
      `3 2 8:1 ${upper} /c rw - ext4 a rw`,
    ]);
  expect(stacked('/x', '/y')).not.toBe(stacked('/y', '/x'));
});
