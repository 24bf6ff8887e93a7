import { Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { listen, open } from '../test/client.ts';
import { findCommon } from './discovery.ts';

function dagOf(parents, node = String) {
  const revs = new Map(parents.map((_, rev) => [node(rev), rev]));
  const withChildren = new Set(parents.flat());
  return {
    length: parents.length,
    node,
    find: (name) => revs.get(name),
    parents: (rev) => parents[rev],
    heads: () => [...revs.values()].filter((rev) => !withChildren.has(rev)),
  };
}

function ancestors(parents, heads) {
  const found = new Set(heads);
  for (const rev of found) for (const parent of parents[rev]) if (parent >= 0) found.add(parent);
  return found;
}

/** Discovers against a server that has the ancestors of `shared`, and whose heads are `remoteHeads`. */
async function discover(parents, shared, remoteHeads = ['theirs'], nodesPerRequest = 300) {
  const theirs = ancestors(parents, shared);
  let rounds = 0;
  const known = async (nodes) => {
    expect(nodes.length).toBeLessThanOrEqual(nodesPerRequest);
    if (nodes.length > 0) rounds++;
    return nodes.map((node) => theirs.has(Number(node)));
  };
  const { common } = await findCommon(
    { heads: async () => remoteHeads, known, nodesPerRequest },
    dagOf(parents),
    listen(),
  );
  return { common: common.map(Number), rounds, theirs };
}

const line = (length) => Array.from({ length }, (_, rev) => [rev - 1, -1]);

test('the common set of any two histories is exact', async () => {
  const check = async (picks, shared, limit) => {
    const parents = picks.map((pair, rev) => pair.map((back) => Math.max(rev - 1 - back, -1)));
    const revs = shared.map((pick) => pick % parents.length);
    const { common, theirs } = await discover(parents, revs, ['theirs', ...revs.slice(2).map(String)], limit);
    expect(ancestors(parents, common)).toEqual(theirs);
    expect(common.filter((rev) => [...theirs].some((child) => parents[child].includes(rev)))).toEqual([]);
  };
  const picks = fc.array(fc.tuple(fc.nat(4), fc.nat(200)), { minLength: 1, maxLength: 150, size: 'max' });
  await fc.assert(
    fc.asyncProperty(picks, fc.array(fc.nat(), { maxLength: 4 }), fc.integer({ min: 1, max: 20 }), check),
    seeded(),
  );
});

test.each([
  ['the server is ahead', 199_999, ['theirs'], 1],
  ['the clone is ahead', 5000, ['5000'], 1],
  ['both have moved a little', 199_990, ['theirs'], 3],
  ['they diverged long ago', 12_345, ['theirs'], 4],
])('few round trips when %s', async (_, shared, remoteHeads, rounds) => {
  expect(await discover(line(200_000), [shared], remoteHeads)).toMatchObject({ common: [shared], rounds });
});

test('an empty clone has nothing in common', async () => {
  expect((await discover([], [])).common).toEqual([]);
});

test('against hg, the first round is one batch that other queries can join', async () => {
  using sandbox = new Sandbox();
  for (const [name, dag] of Object.entries({ ours: '+20:fork +5 <fork +200', theirs: '+20:fork +9' })) {
    sandbox.hg('.', 'init', name);
    sandbox.hg(name, 'debugbuilddag', dag);
  }
  const log = sandbox.hg('ours', 'log', '-r', 'all()', '-T', '{node} {p1rev}\n').trim().split('\n');
  const rows = log.map((row) => row.split(' '));
  const dag = dagOf(
    rows.map(([, p1]) => [Number(p1)]),
    (rev) => rows[rev][0],
  );
  await using peer = await open(sandbox, 'ssh://server/theirs');
  const context = listen();
  const [found, tip] = await Promise.all([findCommon(peer, dag, context), peer.lookup('tip', context)]);
  expect(found).toEqual({ common: [rows[24][0]], remoteHeads: [tip] });
  expect(context.sent()).toEqual(['batch', 'known']);
});
