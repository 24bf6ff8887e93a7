import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseArgs } from './parse.ts';

const flags = {
  rev: { short: 'r', value: 'REV', repeats: true, help: '' },
  remotecmd: { value: 'CMD', help: '' },
  quiet: { short: 'q', help: '' },
  update: { short: 'u', help: '' },
};

test.each([['-rtip'], ['-r', 'tip'], ['-qr', 'tip'], ['-qrtip'], ['--rev=tip'], ['--rev', 'tip']])(
  '%s %s names a value',
  (...words) => {
    expect(parseArgs(words, flags).value('rev')).toBe('tip');
  },
);

test('a switch takes a prefix, and the last of it and its opposite wins', () => {
  expect(parseArgs(['--up'], flags).has('update')).toBe(true);
  expect(parseArgs(['-u', '--no-update'], flags).has('update')).toBe(false);
});

test.each([
  [['--nope'], 'option --nope not recognized'],
  [['-qz'], 'option -z not recognized'],
  [['--re', 'x'], 'option --re not a unique prefix'],
  [['-r'], 'option -r requires argument'],
  [['--quiet=1'], 'option --quiet must not have an argument'],
  [['--constructor'], 'option --constructor not recognized'],
])('%j is refused', (words, message) => {
  expect(() => parseArgs(words, flags)).toThrow(message);
});

test('values and operands stay text, whatever they look like', () => {
  const text = fc.oneof(fc.string(), fc.constantFrom('-1', '--', '-q', '--rev', '1e3', '007', 'true', 'a=b\nc'));
  const property = fc.property(fc.array(text), fc.array(text), (revs, operands) => {
    const args = parseArgs(
      [...revs.flatMap((rev, i) => (i % 2 ? ['-r', rev] : [`--rev=${rev}`])), '--', ...operands],
      flags,
    );
    expect([args.values('rev'), args.operands]).toEqual([revs, operands]);
  });
  fc.assert(property, seeded());
});
