import { expect, test } from 'vitest';
import { soak } from './soak/soak.ts';
import { Sandbox } from './support/index.ts';

test('clones that pull, update, read and repack at once get no wrong byte', async () => {
  using box = new Sandbox({ daemon: 'default' });
  const rounds = [];
  await soak(box, { clones: 4, rounds: 3, files: 40 }, ({ round }) => rounds.push(round));
  expect(rounds).toEqual([1, 2, 3]);
});
