import { isShoalError } from '@shoal/core';
import { Sandbox, seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatHgrc } from './format.ts';
import { parseHgrc } from './parse.ts';

const pieces = ['a', 'b', 'é', ' ', '\n', '\r', '=', '[', ']', '#', '%include ', '%unset ', '[hooks]', '\u2028'];
const text = fc.string({ unit: fc.constantFrom(...pieces), maxLength: 6 });

test('writes sections', () => {
  const sections = {
    paths: { default: 'ssh://host/repo' },
    empty: { nothing: undefined },
    extensions: { remotefilelog: '' },
    s: { list: ['a b', 'c'], on: true, n: 3 },
  };
  expect(formatHgrc(sections)).toBe(
    '[paths]\ndefault = ssh://host/repo\n\n[extensions]\nremotefilelog =\n\n[s]\nlist = "a b", c\non = true\nn = 3\n',
  );
});

test('hg reads a value with newlines as one value', () => {
  using box = new Sandbox();
  const value = 'x\n[ui]\nssh = other\n%include more\n# kept';
  box.write('home/.hgrc', formatHgrc({ s: { n: value } }));
  expect(JSON.parse(box.hg('.', 'config', '-Tjson'))).toMatchObject([{ name: 's.n', value }]);
});

test.each(['a\r[ui]', 'a\n\nb = c', ' a', 'a\0', [''], ['a b\\']].map((value) => [value]))('refuses %j', (value) => {
  expect(() => formatHgrc({ s: { n: value } })).toThrow('an hgrc cannot hold this value of "s.n"');
});

test('whatever is written reads back, and leaves the next setting alone', () => {
  const name = fc.oneof(fc.constant('n'), text);
  const property = fc.property(name, name, text, (section, name, value) => {
    let hgrc: string;
    try {
      hgrc = formatHgrc({ [section]: { [name]: value, next: '1' } });
    } catch (error) {
      expect(isShoalError(error, 'input')).toBe(true);
      return;
    }
    expect(parseHgrc(hgrc, '')).toMatchObject([
      { section, name, value },
      { section, name: 'next', value: '1' },
    ]);
  });
  fc.assert(property, seeded(2000));
});

test('any text parses or is refused with its line', () => {
  const property = fc.property(fc.array(text), (lines) => {
    try {
      parseHgrc(lines.join('\n'), 'file');
    } catch (error) {
      expect(error.message).toMatch(/^config error at file:\d+: /);
    }
  });
  fc.assert(property, seeded());
});
