import { afterAll, describe, expect, test } from 'vitest';
import { FaultFixture } from './torture/fixture.ts';
import { NETWORK_FAULTS, networkTrials } from './torture/network.ts';
import { printSeed, sample } from './torture/sample.ts';

const pick = sample(1);
printSeed();

describe.each([
  ['hg', ['clone', 'push', 'widen with filelogs']],
  ['shoal', ['pull', 'update']],
])('with %s as the server', (server, names) => {
  const fixture = new FaultFixture(server);
  afterAll(() => fixture[Symbol.dispose]());

  test.each(names)('%s stores nothing bad, and can be repeated', (name) => {
    const trials = [...networkTrials(fixture, name, pick)];
    expect(trials).toHaveLength(NETWORK_FAULTS.length);
    for (const { name, run } of trials) expect(run, name).not.toThrow();
  });
});
