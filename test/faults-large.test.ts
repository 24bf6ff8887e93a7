import { afterAll, expect, test } from 'vitest';
import { diskTrials, faultsOf, LARGE_CASES } from './torture/disk.ts';
import { FaultFixture } from './torture/fixture.ts';
import { printSeed, sample } from './torture/sample.ts';

const fixture = new FaultFixture('shoal', true);
afterAll(() => fixture[Symbol.dispose]());
const pick = sample(1);
printSeed();

test.each(Object.keys(LARGE_CASES))('a %s loses nothing to a fault in a worker, or to one elsewhere', (name) => {
  const faults = [true, false].map((isInWorkers) => {
    const some = faultsOf(name).filter(([, place]) => (place === 'workers') === isInWorkers);
    return some[pick(some.length, `${name} ${isInWorkers}`)[0] - 1];
  });
  const trials = [...diskTrials(fixture, name, pick, { faults })];
  // There is no such point unless worker threads take part.
  expect(trials[0]?.name).toContain('in workers');
  for (const { name, run } of trials) expect(run, name).not.toThrow();
});
