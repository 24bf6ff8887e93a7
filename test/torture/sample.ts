import { seeded } from '../support/property.ts';
import type { Pick } from './rig.ts';

/** Up to `size` points, spread evenly from a start that `SEED` decides. */
export function sample(size: number): Pick {
  let state = seeded().seed;
  return (count) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    const taken = Math.min(size, count);
    return Array.from({ length: taken }, (_, index) => 1 + Math.floor(((index + state / 2 ** 32) * count) / taken));
  };
}
