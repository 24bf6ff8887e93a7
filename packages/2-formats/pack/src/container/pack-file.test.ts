import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { PackFile } from '../index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

/** A small gap after the last read counts as sequential, and a jump does not. */
const step = fc.record({
  move: fc.oneof(fc.record({ gap: fc.integer({ min: -600, max: 600 }) }), fc.record({ jump: fc.nat() })),
  length: fc.oneof(fc.nat(600), fc.nat(20_000), fc.constantFrom(128 << 10, (128 << 10) + 1)),
  action: fc.constantFrom('read', 'read', 'read', 'read', 'u32', 'u32', 'release'),
});

test.each([0, 100, 32 << 10, (32 << 10) + 1, 600_000])('a file of %i bytes reads as it is, in any order', (size) => {
  const bytes = createHash('shake128', { outputLength: size }).digest();
  const path = box.path(`file-${size}`);
  fs.writeFileSync(path, bytes);
  const steps = fc.array(step, { maxLength: 300, size: 'max' });
  const property = fc.property(fc.constantFrom('searched', 'streamed'), steps, (access, taken) => {
    using file = new PackFile(path, access);
    const views = [];
    let end = 0;
    for (const { move, length, action } of taken) {
      const offset = 'jump' in move ? move.jump % (size + 2) : Math.max(end + move.gap, 0);
      const wanted = action === 'u32' ? 4 : length;
      end = Math.min(offset + wanted, size);
      if (action === 'release') file.release();
      else if (offset + wanted > size) expect(() => file[action](offset, wanted)).toThrow(`expected ${wanted} bytes`);
      else if (action === 'u32') expect(file.u32(offset)).toBe(bytes.readUInt32BE(offset));
      else views.push([file.read(offset, length), bytes.subarray(offset, end)]);
    }
    // Checked at the end, because a view must stay valid after the window has moved on.
    expect(views.findIndex(([got, expected]) => !got.equals(expected))).toBe(-1);
  });
  fc.assert(property, seeded(15));
});
