import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sortedOrder } from './fanout.ts';

/** With so few values for a byte, many keys agree in their first four. */
const key = fc
  .array(fc.constantFrom(0, 0x80, 0xff), { minLength: 20, maxLength: 20 })
  .map((bytes) => Buffer.from(bytes));

test('keys are put in the order of their bytes, however long they agree', () => {
  fc.assert(
    fc.property(fc.array(key, { maxLength: 300, size: 'max' }), (keys) => {
      const sorted = Array.from(sortedOrder(Buffer.concat(keys), 20), (position) => keys[position].toString('hex'));
      expect(sorted).toEqual(keys.map((one) => one.toString('hex')).sort());
    }),
    seeded(30),
  );
});
