import { afterAll, describe, expect, test } from 'vitest';
import { MANNERS, networkTrials } from './torture/network.ts';
import { Rig } from './torture/rig.ts';
import { printSeed, sample } from './torture/sample.ts';

const pick = sample(1);
printSeed();

describe.each([
  ['hg', ['clone', 'push']],
  ['shoal', ['pull', 'update']],
])('with %s as the server', (server, names) => {
  const rig = new Rig(server);
  afterAll(() => rig[Symbol.dispose]());

  test.each(names)('%s stores nothing bad, and can be repeated', (name) => {
    const trials = [...networkTrials(rig, name, pick)];
    expect(trials).toHaveLength(MANNERS.length);
    for (const { name, run } of trials) expect(run, name).not.toThrow();
  });
});
