import { afterAll, expect, test } from 'vitest';
import { CASES, diskTrials } from './torture/disk.ts';
import { Rig } from './torture/rig.ts';
import { sample } from './torture/sample.ts';

const rig = new Rig('shoal');
afterAll(() => rig[Symbol.dispose]());
const pick = sample(1);

test.each(Object.keys(CASES))('%s loses nothing to a kill, a full disk or a deleted cache', (name) => {
  const trials = [...diskTrials(rig, name, pick)];
  expect(trials.length).toBeGreaterThan(1);
  for (const { name, run } of trials) expect(run, name).not.toThrow();
});
