import { isShoalError } from '@shoal/core';
import { askHg, hgBatch, Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { parseDateRange } from './range.ts';

const NOW = Date.UTC(2021, 0, 1, 12) / 1000;

const DATES = `2020; 2020-02; 2021-02; 2020-7-4; 2020-07-04 13:18; 2020-07-04T13:18:29; 2020-07-04T131829
  2020-07-04 1:18pm; 2020-07-04 12:18:01AM; 2020-07-04T13:18Z; 2020-07-04 13:18 +0530; 2020-07-04T13:18-06:00; 12-6; 12/6
  12/6/06; 12/6/99; 12/6/2006; Wed Dec 6 13:18:29 2006; Wed, 06 Dec 2006 13:18:29 GMT; dec  6 13:18 UTC; Dec 6 2006; Dec 6
  Feb; Feb 2020; 1165411109 3600; 1960-01-01`.split(/\s*[;\n]\s*/);

/** A date without a year is in the present one, so hg gets the same present as shoal. */
const ORACLE = `
import time
from mercurial.utils.dateutil import matchdate
time.time = lambda: ${NOW}
def answer(probe):
    return list(map(matchdate(probe['date'].encode()), probe['times']))`;

test.each(['UTC', 'America/New_York'])('a period starts and ends on the same second as in hg, in %s', (zone) => {
  vi.stubEnv('TZ', zone);
  using box = new Sandbox();
  const probes = DATES.map((date) => {
    const { start, end } = parseDateRange(date, NOW);
    return { date, times: [start - 1, start, end, end + 1] };
  });
  const verdicts = askHg(box, ORACLE, probes, { TZ: zone });
  for (const [i, date] of DATES.entries()) expect.soft(verdicts[i], date).toEqual([false, true, true, false]);
});

test.each([
  ['today', '2021-01-01T00:00:00', '2021-01-01T23:59:59'],
  ['yesterday to now', '2020-12-31T00:00:00', '2021-01-01T12:00:00'],
  ['2020-07-04 1318', '2020-07-04T13:18:00', '2020-07-04T13:18:59'],
  ['3:39pm', '2021-01-01T15:39:00', '2021-01-01T15:39:59'],
  ['may 2020 to 2020-06-02', '2020-05-01T00:00:00', '2020-06-02T23:59:59'],
  ['-14', '2020-12-18T12:00:00', undefined],
  [' > 2020', '2020-01-01T00:00:00', undefined],
  ['<2020', undefined, '2020-12-31T23:59:59'],
])('%s', (spec, start, end) => {
  vi.stubEnv('TZ', 'UTC');
  expect(parseDateRange(spec, NOW)).toEqual({
    start: start ? Date.parse(`${start}Z`) / 1000 : -Infinity,
    end: end ? Date.parse(`${end}Z`) / 1000 : Infinity,
  });
});

test('bad specs are refused as hg refuses them', () => {
  using box = new Sandbox();
  const specs = [' ', '<', '>', '-x', '--1', 'soon', '2021-02-29', '13/1', '24:00', '13:00pm', '1:60', '2020 to x'];
  const theirs = hgBatch(
    box,
    specs.map((spec) => ['debugdate', '--', '0 0', spec]),
  );
  for (const [i, spec] of specs.entries()) {
    const message = theirs[i].stderr.replace(/^\w+: /, '').trimEnd();
    expect(() => parseDateRange(spec, NOW)).toThrow(expect.objectContaining({ message }));
  }
});

test('any text is a range or a clear error', () => {
  const unit = fc.constantFrom(...'0129-/: <>TZ', '2020', 'feb', 'pm', ' to ', '+0100');
  const property = fc.property(fc.string({ unit }), (spec) => {
    try {
      const { start, end } = parseDateRange(spec, NOW);
      return !Number.isNaN(start) && !Number.isNaN(end);
    } catch (error) {
      return isShoalError(error);
    }
  });
  fc.assert(property, seeded(2000));
});
