import fs from 'node:fs';
import { Sandbox } from '@shoal/test';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { CookieJar, parseCookieFile } from './cookies.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

const fileOf = (...lines) => ['# Netscape HTTP Cookie File', ...lines, ''].join('\n').replace(/ \| /g, '\t');
const headerFor = (jar, url, warn = expect.unreachable) => jar.headerFor(new URL(url), warn);

test.each([
  ['http://example.org/', 'host=1; wide=2'],
  ['https://example.org/repo/x', 'deep=4; host=1; wide=2; safe=3'],
  ['http://example.org/repository', 'host=1; wide=2'],
  ['http://hg.example.org/', 'wide=2'],
  ['http://badexample.org/', ''],
  ['http://localhost/', 'python=6'],
])('%s gets the cookies "%s" of a file', (url, expected) => {
  const text = fileOf(
    'example.org | FALSE | / | FALSE | 0 | host | 1',
    '#HttpOnly_.example.org | TRUE | / | FALSE | 99999999999 | wide | 2',
    'example.org | FALSE | / | TRUE | 0 | safe | 3',
    'example.org | FALSE | /repo | FALSE | 0 | deep | 4',
    'example.org | FALSE | / | FALSE | 1 | expired | 5',
    'localhost.local | FALSE | / | FALSE | 0 | python | 6',
  );
  box.write('cookies', text);
  expect(headerFor(new CookieJar(box.path('cookies')), url)).toBe(expected);
});

test('a server sets, replaces and removes cookies, but only for its own domain', () => {
  const jar = new CookieJar(undefined);
  const source = new URL('http://hg.example.org/team/repo');
  const foreign = ['x=1; Domain=example.net', 'y=1; Domain=org'];
  jar.receive(source, ['a=1', 'b=1; Path=/', 'c=x=y; Domain=.Example.org; Path=/', ...foreign]);
  jar.receive(source, ['a=2', 'b=; Path=/; Max-Age=0', 'd=1; Expires=Thu, 01 Jan 1970 00:00:00 GMT']);
  const urls = [source, 'http://example.org/team/repo', 'http://example.net/team/repo'];
  expect(urls.map((url) => headerFor(jar, url))).toEqual(['a=2; c=x=y', 'c=x=y', '']);
});

test('a file that changes is read again, and a bad one is named without its secrets', () => {
  const file = box.path('changing');
  const jar = new CookieJar(file);
  expect(() => headerFor(jar, 'http://a/')).toThrow(`cannot read auth.cookiefile ${file}: No such file`);
  fs.writeFileSync(file, fileOf('a | FALSE | / | FALSE | 0 | id | 1'));
  expect(headerFor(jar, 'http://a/')).toBe('id=1');
  fs.writeFileSync(file, fileOf('secret'));
  const warnings = [];
  expect([1, 2].map(() => headerFor(jar, 'http://a/', (text) => warnings.push(text)))).toEqual(['', '']);
  expect(warnings).toEqual([`(error loading cookie file ${file}: line 2 is not a cookie; continuing without cookies)`]);
});

test('any line is refused, or gives a cookie that fits in a header', () => {
  const text = fc.string({ unit: fc.constantFrom('a', '.', '/', '#', ';', '\0', '\r', '\n', '\t'), maxLength: 3 });
  const flag = fc.constantFrom('TRUE', 'FALSE');
  const fields = fc.tuple(text, flag, text, flag, fc.constantFrom('', '0', '12', 'x'), text, text);
  fc.assert(
    fc.property(fields, (line) => {
      let cookies = [];
      try {
        cookies = parseCookieFile(fileOf(line.join('\t')));
      } catch (error) {
        expect(error.code).toBe('config');
      }
      for (const { name, value } of cookies) expect(name + value).toMatch(/^[ -~]*$/);
    }),
  );
});
