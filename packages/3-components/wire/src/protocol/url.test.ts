import { decodeText, isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { percentDecode, percentEncode } from './percent.ts';
import { defaultCloneFolder, parseUrl, type RemoteUrl } from './url.ts';

const at = (cwd: string) => ({ cwd, expandScheme: (text: string) => text });

test('every part of a URL', () => {
  expect(parseUrl('HTTPS://m%C3%A9:p@ss%2F@[::1]:8443/a%20b/#st%61ble', at('/'))).toEqual({
    scheme: 'https',
    user: 'mé',
    password: 'p@ss/',
    host: '::1',
    port: 8443,
    path: 'a b/',
    branch: 'stable',
    display: 'https://m%C3%A9:***@[::1]:8443/a%20b/',
    withoutPassword: 'https://m%C3%A9@[::1]:8443/a%20b/#st%61ble',
    address: 'https://[::1]:8443/a%20b/',
  });
  expect(parseUrl('ssh://a@b@host//srv/50%?x', at('/'))).toMatchObject({
    user: 'a@b',
    host: 'host',
    path: '/srv/50%?x',
  });
});

test.each([
  ['ssh://host/a/mono/#branch', 'mono'],
  ['http://host/my%20repo', 'my repo'],
  ['http://host/', ''],
  ['ssh://host', ''],
  ['ssh://host/%2E%2E', ''],
])('%s is cloned into "%s"', (url, folder) => {
  expect(defaultCloneFolder(parseUrl(url, at('/')))).toBe(folder);
});

test.each([
  ['ssh://-oProxyCommand=x/repo', 'unsafe', "potentially unsafe url: 'ssh://-oProxyCommand=x/repo'"],
  ['ssh://%2Dv/repo', 'unsafe', 'potentially unsafe url'],
  ['ssh://-v@host/repo', 'unsafe', 'potentially unsafe url'],
  ['ssh://me@-v/repo', 'unsafe', 'potentially unsafe url'],
  ['ssh://a`b`/repo', 'input', "couldn't parse location"],
  ['ssh:///repo', 'input', "couldn't parse location"],
  ['ssh://host/a%0Ab', 'input', "couldn't parse location"],
  ['ssh://host/a%FF', 'input', "couldn't parse location"],
  ['ssh://me:secret@host/repo', 'input', 'password in URL not supported'],
  ['http://me:secret@host:99999/', 'input', "couldn't parse location http://me:***@host:99999/"],
  ['http://me:sec/ret@host/', 'input', "couldn't parse location http://me:***@host/"],
  ['http://host/repo?style=raw', 'input', 'unsupported URL component: "style=raw"'],
  ['git://me:secret@host/repo', 'unsupported', "unsupported URL scheme 'git': git://me:***@host/repo"],
  ['file://elsewhere/repo', 'input', 'can only refer to localhost'],
])('%s is refused', (url, code, words) => {
  expect(() => parseUrl(url, at('/'))).toThrow(
    expect.objectContaining({ code, message: expect.stringContaining(words) }),
  );
});

test.each([
  ['some/../mono#stable', '/home/mono', 'stable'],
  ['file:///srv/a%20b', '/srv/a b', undefined],
  ['file://localhost/srv/%23%24%25', '/srv/#$%', undefined],
])('%s is a folder, also in its hgrc form', (text, path, branch) => {
  for (const url of [parseUrl(text, at('/home')), parseUrl(parseUrl(text, at('/home')).withoutPassword, at('/'))])
    expect(url).toMatchObject({ scheme: 'file', path, branch });
});

test('any text is refused clearly, or parses to a URL that survives its hgrc form', () => {
  const rest = fc.string({ unit: fc.constantFrom(...'ab1-.:@/#%[] \n', '%2D') });
  const check = (scheme, text) => {
    let url: RemoteUrl;
    try {
      url = parseUrl(scheme + text, at('/'));
    } catch (error) {
      return isShoalError(error);
    }
    expect(parseUrl(url.withoutPassword, at('/'))).toEqual({
      ...url,
      password: undefined,
      display: expect.any(String),
    });
    return true;
  };
  fc.assert(fc.property(fc.constantFrom('ssh://', 'http://', 'http://u:p@h'), rest, check), seeded(2000));
});

test('percent-encoding keeps any bytes', () => {
  const check = (bytes) => percentDecode(percentEncode(Buffer.from(bytes))) === decodeText(Buffer.from(bytes));
  fc.assert(fc.property(fc.uint8Array(), check), seeded());
});
