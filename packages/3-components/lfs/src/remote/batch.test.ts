/** Tests the parts of the batch API that hg's own endpoint never uses, against scripted servers. */
import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { loadConfig } from '@shoal/config';
import { layoutOf, silentContext } from '@shoal/core';
import { expect, test } from 'vitest';
import { lfsObjectOfContents, openLfsRemote } from '../index.ts';

const named = (name) => ({ ...lfsObjectOfContents(Buffer.from(name)), key: { path: name, node: 'a'.repeat(40) } });
const [A, B] = [named('a'), named('b')];

/** `answer` gets each request with its body, and gives `[status, body, headers]`. */
async function serve(answer) {
  const requests = [];
  const server = http.createServer(async (request, response) => {
    const seen = {
      method: request.method,
      url: request.url,
      headers: request.headers,
      body: String(await buffer(request)),
    };
    const [status, body = '', headers] = answer(seen, requests.push(seen) - 1);
    if (status === 'drop') response.destroy();
    else response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    [Symbol.dispose]: () => server.close().closeAllConnections(),
  };
}

const batchOf = ({ body }, describe) => [
  200,
  { objects: JSON.parse(body).objects.map((object) => ({ ...object, ...describe(object) })) },
];
const isBatch = ({ url }) => url === '/lfs/objects/batch';

function open(url, ...settings) {
  const overrides = [`lfs.url=${url}/lfs`, ...settings];
  return openLfsRemote({
    config: loadConfig({ env: { HGRCPATH: '' }, cwd: '/', overrides }, () => {}),
    server: undefined,
    layout: layoutOf('/none'),
  });
}

async function download(url, objects, ...settings) {
  using remote = await open(url, ...settings);
  const got = {};
  const receive = async ({ key }, pieces) => {
    got[key.path] = String(await buffer(pieces));
  };
  return await remote.download(objects, receive, silentContext()).then(
    () => ({ got }),
    (error) => ({ got, error: error.message }),
  );
}

test("an object's error names its file, and the other objects are still downloaded", async () => {
  const gone = named('gone');
  using server = await serve((request) =>
    isBatch(request)
      ? batchOf(request, ({ oid }) =>
          oid === B.oid
            ? { actions: { download: { href: `${server.url}/b` } } }
            : { error: { code: 410, message: 'removed' } },
        )
      : [200, 'b'],
  );
  expect(await download(server.url, [A, gone, B])).toEqual({
    got: { b: 'b' },
    error: `a@aaaaaaaaaaaa: LFS object ${A.oid} was refused with code 410: removed (and 1 more)`,
  });
});

test("a password goes only to its host, and a link's headers are dropped on a redirect to another host", async () => {
  using far = await serve(() => [200, 'a']);
  using store = await serve(() => [302, '', { Location: `${far.url}/object` }]);
  using api = await serve((request) =>
    request.headers.authorization
      ? batchOf(request, () => ({
          actions: { download: { href: `${store.url}/object?signature=1`, header: { 'X-Token': 'secret' } } },
        }))
      : [401, '', { 'LFS-Authenticate': 'Basic realm="lfs"' }],
  );
  expect(await download(api.url.replace('//', '//user:password@'), [A])).toEqual({ got: { a: 'a' } });
  const secrets = ({ requests }) =>
    requests.map(({ url, headers }) => [url, headers.authorization, headers['x-token']]).at(-1);
  expect([api, store, far].map(secrets)).toEqual([
    ['/lfs/objects/batch', `Basic ${btoa('user:password')}`, undefined],
    ['/object?signature=1', undefined, 'secret'],
    ['/object', undefined, undefined],
  ]);
});

test.each([
  ['is about to expire', { expires_in: 1 }, []],
  ['is refused', {}, [[403]]],
  ['meets a 429', {}, [[429, '', { 'Retry-After': '0' }]]],
  ['loses its connection twice', {}, [['drop'], ['drop']]],
])('a link that %s is asked for again', async (_, expiry, failures) => {
  using server = await serve((request, index) => {
    if (!isBatch(request)) return failures.shift() ?? [200, request.url];
    return batchOf(request, () => ({
      actions: { download: { href: `${server.url}/${index > 0 ? 'new' : 'old'}`, ...expiry } },
    }));
  });
  expect(await download(server.url, [A])).toEqual({ got: { a: '/new' } });
});

test.each([
  [[503], 'LFS HTTP error 503: Service Unavailable', 3],
  [[429, { message: 'slow down' }, { 'Retry-After': '86400' }], 'LFS HTTP error 429: slow down', 1],
  [[503, '', { 'Retry-After': 'Thu, 01 Jan 1970 00:00:00 GMT' }], 'LFS HTTP error 503: Service Unavailable', 3],
  [
    [200, { objects: [{ oid: A.oid, actions: { download: { href: 'http://127.0.0.1/', header: { A: '\n' } } } }] }],
    "the LFS server's reply is not valid at objects.0.actions.download.header.A",
    1,
  ],
  [[404], 'LFS HTTP error 404: Not Found', 1],
  [[200, '<html>'], "the LFS server's reply is not valid at its start", 1],
  [
    [200, { objects: [{ oid: A.oid, actions: { download: { href: 'file:///etc/passwd' } } }] }],
    "the LFS server's reply is not valid at objects.0.actions.download.href",
    1,
  ],
  [[200, { objects: [] }], `a@aaaaaaaaaaaa: LFS object ${A.oid} is not in the server's reply`, 1],
])('the reply %j ends the transfer within lfs.retry', async (reply, error, tries) => {
  using server = await serve(() => reply);
  expect(await download(server.url, [A], 'lfs.retry=2')).toEqual({ got: {}, error });
  expect(server.requests).toHaveLength(tries);
});

test('an upload skips what the server has, verifies if asked, and halves a batch that is too large', async () => {
  using server = await serve((request) => {
    if (!isBatch(request)) return [200];
    const actions = { upload: { href: `${server.url}/put` }, verify: { href: `${server.url}/verify` } };
    return JSON.parse(request.body).objects.length > 1
      ? [413]
      : batchOf(request, ({ oid }) => (oid === A.oid ? {} : { actions }));
  });
  using remote = await open(server.url);
  const send = async function* ({ key }) {
    yield Buffer.from(key.path);
  };
  expect(await remote.upload([A, B], send, silentContext())).toEqual([B]);
  expect(server.requests.slice(3).map(({ method, url, body }) => `${method} ${url} ${body}`)).toEqual([
    'PUT /put b',
    `POST /verify {"oid":"${B.oid}","size":1}`,
  ]);
});

test.each([
  [{ 'transfer-encoding': 'chunked', 'content-type': 'image/png' }, [undefined, 'chunked', 'image/png']],
  [{ 'Content-Length': '7', Connection: 'upgrade' }, ['1', undefined, 'application/octet-stream']],
])('an upload whose action has the headers %j is framed in one way', async (header, expected) => {
  using server = await serve((request) => {
    const action = { href: `${server.url}/object`, header };
    return isBatch(request) ? batchOf(request, () => ({ actions: { upload: action, verify: action } })) : [200];
  });
  using remote = await open(server.url);
  await remote.upload([A], () => [Buffer.from('a')], silentContext());
  const [, { headers, body }, verify] = server.requests;
  expect([headers['content-length'], headers['transfer-encoding'], headers['content-type']]).toEqual(expected);
  expect([body, JSON.parse(verify.body).oid]).toEqual(['a', A.oid]);
});

test('a bare 401 asks for the password, which a link that is already authenticated never gets', async () => {
  using server = await serve((request) => {
    if (!isBatch(request)) return [200, request.headers.authorization ?? 'none'];
    if (!request.headers.authorization) return [401];
    return batchOf(request, ({ oid }) => ({
      authenticated: oid === A.oid,
      actions: { download: { href: `${server.url}/object` } },
    }));
  });
  const got = { a: 'none', b: `Basic ${btoa('me:pw')}` };
  expect(await download(server.url.replace('//', '//me:pw@'), [A, B])).toEqual({ got });
});
