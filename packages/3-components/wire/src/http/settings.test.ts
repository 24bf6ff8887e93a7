import { Sandbox } from '@shoal/test';
import { afterAll, expect, test } from 'vitest';
import { configure } from '../../test/client.ts';
import { findAuthGroup } from './credentials.ts';
import { findProxy } from './proxy.ts';

const sandbox = new Sandbox();
afterAll(() => sandbox[Symbol.dispose]());

const GROUPS = {
  host: { prefix: 'example.org' },
  deep: { prefix: 'example.org/team' },
  named: { prefix: 'example.org/team', username: 'ann' },
  plain: { prefix: 'example.org/open', schemes: 'http https' },
  bob: { prefix: 'https://bob@example.org/team/bob' },
  port: { prefix: 'example.net:80', schemes: 'http' },
};

test.each([
  ['https://example.org/other', undefined, 'host'],
  ['https://example.org:8443/other', undefined, 'host'],
  ['https://example.org/team/x', undefined, 'named'],
  ['https://example.org/team/x', 'bob', 'deep'],
  ['https://example.org/team/bob', 'bob', 'bob'],
  ['https://example.org/team/bob', 'ann', 'named'],
  ['http://example.org/team', undefined, undefined],
  ['http://example.org/open', undefined, 'plain'],
  ['http://example.net/', undefined, 'port'],
  ['http://example.net:8080/', undefined, undefined],
  ['https://example.org.example.net/', undefined, undefined],
])('[auth] for %s as %s is %s', (url, user, expected) => {
  const settings = Object.entries(GROUPS).flatMap(([name, fields]) =>
    Object.entries({ ...fields, password: name }).map(([key, value]) => `auth.${name}.${key}=${value}`),
  );
  expect(findAuthGroup(configure(sandbox, settings), new URL(url), user)?.password).toBe(expected);
});

test.each([
  ['http://example.org', [], {}, 'plain'],
  ['https://example.org', [], {}, 'secure'],
  ['https://example.org', [], { https_proxy: '' }, 'plain'],
  ['https://example.org', ['http_proxy.host=own:1'], {}, 'own'],
  ['http://localhost', [], {}, undefined],
  ['http://[::1]', [], {}, undefined],
  ['http://hg.example.org', ['http_proxy.no=*.example.org'], {}, undefined],
  ['http://hg.example.org', [], { no_proxy: 'a, Example.org' }, undefined],
  ['http://myexample.org', [], { no_proxy: '.example.org' }, 'plain'],
  ['http://example.org', [], { no_proxy: '*' }, undefined],
  ['http://example.org', [], { NO_PROXY: 'a example.org' }, undefined],
  ['http://example.org', [], { NO_PROXY: 'example.org', no_proxy: 'other' }, 'plain'],
  ['https://example.org', [], { no_proxy: 'example.org:443' }, undefined],
  ['http://example.org', [], { no_proxy: 'example.org:443' }, 'plain'],
  ['http://192.0.2.7', [], { no_proxy: '192.0.2.0/24' }, undefined],
  ['http://192.0.2.7', [], { no_proxy: '192.0.2.0/30,192.0.2.0/99,::/0' }, 'plain'],
  ['http://[2001:db8::1]:81', [], { no_proxy: '[2001:db8::1]:81' }, undefined],
  ['http://[2001:db8::1]', [], { no_proxy: '2001:db8::/32' }, undefined],
])('the proxy for %s with %j and %j is %s', (url, settings, env, expected) => {
  const config = configure(sandbox, settings, { http_proxy: 'plain:1', https_proxy: 'http://secure:2', ...env });
  expect(findProxy(new URL(url), config)?.host).toBe(expected);
});

test('a proxy of another kind is refused without showing its password', () => {
  const config = configure(sandbox, ['http_proxy.host=socks5://me:secret@gate']);
  expect(() => findProxy(new URL('http://example.org'), config)).toThrow('cannot use the proxy socks5://me:***@gate');
});
