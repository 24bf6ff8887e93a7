import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyBinaryChange, applyHunks, binaryPatch, parsePatch, unifiedHunks } from '../index.ts';

const STRICT = { fuzz: 0, eol: 'strict' } as const;
const text = fc
  .array(fc.constantFrom('a\n', 'b\n', '\n', '-- x\n', '++ y\n', '@@\n', '\\ z\n', 'c', '\r', '\xa0'), {
    maxLength: 30,
    size: 'max',
  })
  .map((parts) => parts.join(''));
const patchOf = (before, after, context) => `--- a/f\n+++ b/f\n${unifiedHunks(before, after, { context }).join('')}`;

test('a diff turns the old text into the new one', () => {
  fc.assert(
    fc.property(text, text, fc.nat(3), (before, after, context) => {
      const [{ hunks }] = parsePatch(patchOf(before, after, context));
      expect(applyHunks(before, hunks, STRICT).text).toBe(after);
    }),
    seeded(1000),
  );
});

test('a binary patch gives its contents back', async () => {
  await fc.assert(
    fc.asyncProperty(fc.uint8Array({ maxLength: 300, size: 'max' }), async (bytes) => {
      const [{ binary }] = parsePatch(`diff --git a/f b/f\n${(await binaryPatch(Buffer.from(bytes))).join('')}`);
      expect(applyBinaryChange(Buffer.alloc(0), binary, 'f')).toEqual(Buffer.from(bytes));
    }),
    seeded(100),
  );
});

test('a mangled patch is read or refused as bad input, and never crashes', async () => {
  const whole = `${patchOf('a\nb\nc', 'a\nd\n', 1)}diff --git a/g b/g\nnew file mode 100644\n${(await binaryPatch(Buffer.alloc(9))).join('')}`;
  fc.assert(
    fc.property(
      fc.nat(whole.length),
      fc.nat(3),
      fc.constantFrom('', '9', '\n', '-', '@', '"'),
      (at, dropped, added) => {
        try {
          for (const { hunks } of parsePatch(whole.slice(0, at) + added + whole.slice(at + dropped)))
            applyHunks('a\nb\nc', hunks, STRICT);
        } catch (error) {
          expect(error).toMatchObject({ name: 'ShoalError', code: 'input' });
        }
      },
    ),
    seeded(1000),
  );
});

test("a name in git's format may hold ' b/'", () => {
  const [file] = parsePatch('diff --git a/x b/y b/x b/y\nold mode 100644\nnew mode 100755\n');
  expect(file).toMatchObject({ newName: 'b/x b/y', flag: 'x' });
});
