import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { choosePacks } from './generations.ts';

const DEFAULTS = {
  generations: [1000, 100],
  genCountLimit: 2,
  maxRepackPacks: 50,
  repackMaxPackSize: 4000,
  repackSizeLimit: 100,
  maxPackCount: 0,
};
const choose = (sizes, changes = {}) =>
  choosePacks(
    sizes.map((size) => ({ size })),
    { ...DEFAULTS, ...changes },
  ).map(({ size }) => size);

test.each([
  ['no generation is full', [1, 2, 200, 300, 2000], {}, []],
  ['the largest full generation goes first, by its three smallest', [1, 2, 3, 500, 400, 300, 200], {}, [200, 300, 400]],
  ['more join while the size limit is not reached', [10, 20, 30, 35, 40, 50], {}, [10, 20, 30, 35, 40]],
  ['or the count limit', [1, 2, 3, 4, 5, 6], { maxRepackPacks: 4 }, [1, 2, 3, 4]],
  ['a pack on a bound belongs below it', [100, 100, 100, 101], {}, [100, 100, 100]],
  ['a huge pack is left alone', [2000, 3000, 5000], {}, []],
  ['one pack is not merged with nothing', [5], { genCountLimit: 0 }, []],
  ['too many packs merge the smallest across generations', [1, 200, 2000, 3000], { maxPackCount: 2 }, [1, 200, 2000]],
])('%s', (_name, sizes, changes, expected) => {
  expect(choose(sizes, changes)).toEqual(expected);
});

test('the choice does not depend on order, and repeated repacks converge on few packs', () => {
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 300 }), { maxLength: 12 }), (sizes) => {
    expect(choose(sizes.toReversed())).toEqual(choose(sizes));
    const left = [...sizes];
    for (let chosen = choose(left); chosen.length > 0; chosen = choose(left)) {
      for (const size of chosen) left.splice(left.indexOf(size), 1);
      left.push(chosen.reduce((sum, size) => sum + size));
    }
    expect(left.length).toBeLessThanOrEqual(3 * DEFAULTS.genCountLimit);
  });
  fc.assert(property, seeded());
});
