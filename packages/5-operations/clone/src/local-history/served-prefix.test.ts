import { NULL_REV, ShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { servedPrefix } from './served-prefix.ts';

const nodeOf = (id: number) => (id + 1).toString(16).padStart(40, 'f');

/** Changesets are numbers, and `parents` has those of each. `order` lists some of them, parents first. */
function graphOf(order: number[], parents: number[][]) {
  const nodes = order.map(nodeOf);
  return {
    length: order.length,
    node: (rev) => nodes[rev],
    find: (node) => (nodes.includes(node) ? nodes.indexOf(node) : undefined),
    parents: (rev) => [0, 1].map((which) => order.indexOf(parents[order[rev]][which] ?? NULL_REV)),
  };
}

/** What the source may take, beside what a plain clone would get. */
async function plan({ parents, server, hidden = [], source, head = undefined }) {
  const served = server.filter((id) => !hidden.includes(id));
  const ancestry = (id) => new Set([id, ...parents[id].flatMap((parent) => [...ancestry(parent)])]);
  const plain = head === undefined ? served : served.filter((id) => ancestry(head).has(id));
  let lookups = 0;
  const peer = {
    nodesPerRequest: 5,
    heads: async () => served.filter((id) => !served.some((child) => parents[child].includes(id))).map(nodeOf),
    known: async (nodes) => nodes.map((node) => served.map(nodeOf).includes(node)),
    async lookup(name) {
      lookups++;
      if (served.includes(server[name])) return nodeOf(server[name]);
      throw new ShoalError('not-found', 'unknown revision');
    },
  };
  const missing = async () =>
    new Map(plain.filter((id) => !source.includes(id)).map((id) => [nodeOf(id), parents[id].map(nodeOf)]));
  const selection = head === undefined ? undefined : { heads: [nodeOf(head)], missing };
  const prefix = await servedPrefix(peer, graphOf(source, parents), { ordered: 0, selection }, {});
  const taken = Array.from({ length: prefix.length }, (_, rev) => prefix.node(rev));
  return { count: prefix.length, taken, plain, lookups };
}

test('the prefix is the longest start of a plain clone that the source has in the same order', async () => {
  const changeset = fc.record({
    steps: fc.uniqueArray(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 2 }),
    place: fc.constantFrom('both', 'both', 'both', 'both', 'both', 'late', 'hidden', 'server', 'source'),
  });
  const property = fc.asyncProperty(
    fc.array(changeset, { minLength: 1, maxLength: 16, size: 'max' }),
    fc.option(fc.nat(), { nil: undefined }),
    async (changesets, pick) => {
      const parents = changesets.map(({ steps }, id) => steps.map((step) => id - step).filter((parent) => parent >= 0));
      const ids = [...changesets.keys()];
      const follows = (place, id) => changesets[id].place === place || parents[id].some((one) => follows(place, one));
      const server = ids.filter((id) => !follows('source', id));
      const hidden = server.filter((id) => follows('hidden', id));
      const served = server.filter((id) => !hidden.includes(id));
      const source = ids
        .filter((id) => !follows('server', id))
        .sort((a, b) => Number(follows('late', a)) - Number(follows('late', b)));
      const head = pick === undefined ? undefined : served[pick % served.length];
      const { taken, plain } = await plan({ parents, server, hidden, source, head });
      const count = [...source.filter((id) => plain.includes(id)), -1].findIndex((id, rev) => id !== plain[rev]);
      expect(taken).toEqual(plain.slice(0, count).map(nodeOf));
    },
  );
  await fc.assert(property, seeded(300));
});

test('a line takes one probe, and the place where it parts from the server takes few more', async () => {
  const line = Array.from({ length: 600 }, (_, id) => id);
  const parents = [...line.map((id) => (id > 0 ? [id - 1] : [])), [0]];
  expect(await plan({ parents, server: line, source: line })).toMatchObject({ count: 600, lookups: 1 });
  const { count, lookups } = await plan({ parents, server: line.toSpliced(345, 0, 600), source: line });
  expect(count).toBe(345);
  expect(lookups).toBeLessThan(80);
});
