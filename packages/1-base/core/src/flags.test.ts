import { expect, test } from 'vitest';
import { COPIES_FLAG, ELLIPSIS_FLAG, FlagRegistry, LFS_FLAG } from './index.ts';

const key = { path: 'file', node: 'a'.repeat(40) };

/** Wraps a text in `open` and `close`. */
const wrapper = (open, close, isHashed = true) => ({
  write: (bytes) => ({ bytes: Buffer.from(open + bytes + close), isHashed: false }),
  read(bytes) {
    expect(String(bytes)[0]).toBe(open);
    return { bytes: bytes.subarray(1, -1), isHashed };
  },
  checkRaw: () => false,
  claims: (_, size) => size > open.length,
});

test("processors write in hg's order whenever they were registered, and read in reverse", () => {
  const registry = new FlagRegistry();
  registry.register(ELLIPSIS_FLAG, wrapper('[', ']'));
  registry.register(COPIES_FLAG, wrapper('(', ')'));
  expect([registry.flagsFor('file', 0), registry.flagsFor('file', 4)]).toEqual([0, ELLIPSIS_FLAG | COPIES_FLAG]);
  const raw = registry.write(ELLIPSIS_FLAG | COPIES_FLAG, Buffer.from('text'), key);
  expect(String(raw.bytes)).toBe('[(text)]');
  expect(registry.read(raw, key)).toEqual({ bytes: Buffer.from('text'), isHashed: true });
  expect([registry.checkRaw(raw, key), registry.checkRaw({ ...raw, flags: 0 }, key)]).toEqual([false, true]);
});

test('one processor can say that the hash does not hold', () => {
  const registry = new FlagRegistry();
  registry.register(ELLIPSIS_FLAG, wrapper('[', ']', false));
  registry.register(COPIES_FLAG, wrapper('(', ')'));
  expect(registry.read({ flags: ELLIPSIS_FLAG | COPIES_FLAG, bytes: Buffer.from('[()]') }, key).isHashed).toBe(false);
});

test('a second processor, an unknown flag and a flag with no processor are refused by name', () => {
  const registry = new FlagRegistry();
  registry.register(LFS_FLAG, wrapper('(', ')'));
  expect(() => registry.register(LFS_FLAG, wrapper('(', ')'))).toThrow(
    'cannot register multiple processors on flag 0x2000',
  );
  expect(() => registry.register(1, wrapper('(', ')'))).toThrow('cannot register processor on unknown flag 0x1');
  const read = (flags) => () => registry.read({ flags, bytes: Buffer.from('()') }, key);
  expect(read(LFS_FLAG | ELLIPSIS_FLAG)).toThrow('file@aaaaaaaaaaaa: missing processor for flag 0x4000 (ellipsis)');
  expect(read(2)).toThrow('file@aaaaaaaaaaaa has the unknown flag 0x2');
});
