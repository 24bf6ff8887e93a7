import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import type { FileKey } from '@shoal/core';
import { type HttpServer, makeCertificate, Sandbox, startHttpServer } from '@shoal/test';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { collect, configure, fileKeys, listen, noise, open, unpack } from '../../test/client.ts';
import { basic, forward, serve, startCutter, startFront, startProxy } from '../../test/proxies.ts';
import { openHttp, parseUrl } from '../index.ts';

const sandbox = new Sandbox();
const certificate = makeCertificate(sandbox);
let plain: HttpServer;
let secure: HttpServer;
let tip: string;
let key: FileKey;

beforeAll(async () => {
  sandbox.initServer('repo');
  sandbox.commit('repo', 'one', { a: noise(100_000, 0) });
  tip = sandbox.hg('repo', 'log', '-T', '{node}');
  [key] = fileKeys(sandbox, 'repo');
  plain = await startHttpServer(sandbox, 'repo');
  secure = await startHttpServer(sandbox, 'repo', { tls: certificate });
});
afterAll(async () => {
  await plain[Symbol.asyncDispose]();
  await secure[Symbol.asyncDispose]();
  sandbox[Symbol.dispose]();
});

/** 'ok' if the server names its head, or else the error. */
async function attempt(url, options) {
  try {
    await using peer = await open(sandbox, url, options);
    expect(await peer.heads(listen())).toEqual([tip]);
    return 'ok';
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
}

const pull = (peer) => unpack(peer.getBundle({ heads: [tip], common: [] }, listen()));
const answer = (status, headers, body) => (_, response) => response.writeHead(status, headers).end(body);
const withLogin = (url, login) => url.replace('//', `//${login}@`);
const demand = (login) => (request, response) =>
  request.headers.authorization !== basic(login) &&
  response.writeHead(401, { 'WWW-Authenticate': 'Basic realm="code"' }).end();

describe('replies', () => {
  test('one connection carries command after command', async () => {
    await using relay = await startCutter(plain.port, Infinity);
    await using peer = await open(sandbox, relay.url);
    await pull(peer);
    await collect(peer.getFiles([key], listen()));
    await peer.heads(listen());
    expect(relay.sockets.size).toBe(1);
    relay.hangUp();
    expect(await peer.heads(listen())).toEqual([tip]);
  });

  test('an old server gets arguments in the query, one command at a time, and sends media type 0.1', async () => {
    const old = answer(200, { 'Content-Type': 'application/mercurial-0.1' }, 'lookup getbundle');
    await using front = await startFront(plain.port, (req, res) => req.url.endsWith('capabilities') && old(req, res));
    await using peer = await open(sandbox, front.url);
    const context = listen();
    expect(await Promise.all([peer.lookup('tip', context), peer.heads(context)])).toEqual([tip, [tip]]);
    expect(front.requests.slice(1).map(({ url }) => url)).toEqual(['/?cmd=lookup&key=tip', '/?cmd=heads']);
    expect((await pull(peer)).revisions.changelog).toEqual([tip]);
  });

  test('batchsize bounds a batch of files', async () => {
    await using peer = await open(sandbox, plain.url, { config: ['remotefilelog.batchsize=2'] });
    const context = listen();
    expect((await collect(peer.getFiles(Array(5).fill(key), context))).flat()).toHaveLength(5);
    expect(context.sent()).toEqual(['batch', 'batch', 'batch']);
  });

  test('a wrong path reads as it does with hg', async () => {
    expect(await attempt(`${plain.url}none`)).toBe('remote: HTTP Error 404: Not Found');
    expect(sandbox.tryHg('.', 'id', `${plain.url}none`).stderr).toBe('abort: HTTP Error 404: Not Found\n');
  });

  test.each([
    [answer(503), 'network: HTTP Error 503: Service Unavailable'],
    [answer(403), 'remote: HTTP Error 403: Forbidden'],
    [
      answer(200, { 'Content-Type': 'text/html' }, '<p>hello</p>'),
      "remote: 'http://me:***@HOST/' does not appear to be an hg repository:\n---%<--- (text/html)\n<p>hello</p>\n---%<---",
    ],
    [
      answer(200, { 'Content-Type': 'application/mercurial-0.3' }),
      "unsupported: 'http://me:***@HOST/' uses newer protocol 0.3",
    ],
    [answer(401, { 'WWW-Authenticate': 'Negotiate' }), 'remote: authorization failed'],
    [answer(302, { Location: '/' }), 'remote: http://me:***@HOST/ redirects more than 10 times'],
    [
      answer(302, { Location: 'file:///repo' }),
      'unsafe: refusing to follow a redirect from http://HOST to file:///repo',
    ],
    [(request) => request.socket.destroy(), 'network: connection to http://me:***@HOST/ failed: socket hang up'],
  ])('a bad reply is named: %#', async (intercept, expected) => {
    await using front = await startFront(plain.port, intercept);
    expect(await attempt(withLogin(front.url, 'me:secret'))).toBe(expected.replace('HOST', `127.0.0.1:${front.port}`));
  });

  test('a refused connection is a network error', async () => {
    const gone = await startFront(plain.port);
    await gone[Symbol.asyncDispose]();
    expect(await attempt(gone.url)).toBe(`network: connection to ${gone.url} failed: connection refused`);
  });

  test('silence is a network error, and an abort ends the wait', async () => {
    await using mute = await startFront(plain.port, () => true);
    expect(await attempt(mute.url, { config: ['shoal.timeout=0.05'] })).toMatch(/^network: no response from/);
    const context = listen();
    await using aborting = await startFront(plain.port, () => context.abort() ?? true);
    expect(await attempt(aborting.url, { context })).toBe('interrupted: interrupted!');
  });

  test('a cut connection is a network error, after the files that arrived whole', async () => {
    await using cutter = await startCutter(plain.port, 250_000);
    await using peer = await open(sandbox, cutter.url);
    const answered = [];
    const fetch = async () => {
      for await (const files of peer.getFiles(Array(5).fill(key), listen())) answered.push(...files);
    };
    await expect(fetch()).rejects.toMatchObject({ code: 'network' });
    expect(answered).toHaveLength(2);

    await using early = await startCutter(plain.port, 50_000);
    await using puller = await open(sandbox, early.url);
    await expect(pull(puller)).rejects.toMatchObject({ code: 'network' });
  });
});

describe('passwords', () => {
  test('come from the URL, and are sent without a challenge after the first one', async () => {
    await using front = await startFront(plain.port, demand('mé@x:p/w:#'));
    expect(await attempt(withLogin(front.url, 'm%C3%A9%40x:p%2Fw:%23'))).toBe('ok');
    expect(front.requests.map(({ headers }) => 'authorization' in headers)).toEqual([false, true, true]);
    expect(await attempt(withLogin(front.url, 'me:wrong'))).toBe('remote: authorization failed');
    expect(await attempt(front.url)).toBe(`remote: http authorization required for ${front.url}`);
  });

  test('come from [auth], or from a prompt', async () => {
    await using front = await startFront(plain.port, demand('me:pw'));
    const config = [`auth.x.prefix=${front.url}`, 'auth.x.username=me'];
    expect(await attempt(front.url, { config: [...config, 'auth.x.password=pw'] })).toBe('ok');
    const asked = [];
    const askPassword = async (request) => asked.push(request) && { user: 'me', password: 'pw' };
    expect(await attempt(front.url, { config, askPassword })).toBe('ok');
    expect(asked).toEqual([{ url: front.url, realm: 'code', user: 'me' }]);
  });

  test('follow a redirect within their origin, and no other', async () => {
    await using other = await startFront(plain.port, demand('me:pw'));
    const moves = { '/old?cmd=capabilities': '/', '/away?cmd=capabilities': other.url };
    await using front = await startFront(plain.port, (request, response) => {
      const Location = moves[request.url];
      return demand('me:pw')(request, response) || (Location && answer(301, { Location })(request, response));
    });
    const context = listen();
    expect(await attempt(withLogin(`${front.url}old`, 'me:pw'), { context })).toBe('ok');
    expect(context.shown()).toEqual([`real URL is ${front.url}`]);
    expect(await attempt(withLogin(`${front.url}away`, 'me:pw'))).toMatch('http authorization required');
    expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  });
});

describe('https', () => {
  const trusting = () => [`web.cacerts=${certificate.cert}`];

  test('needs a certificate authority that signed for this host', async () => {
    expect(await attempt(secure.url)).toBe('remote: 127.0.0.1 certificate error: DEPTH_ZERO_SELF_SIGNED_CERT');
    expect(await attempt(secure.url, { config: trusting() })).toBe('ok');
    const ownFile = [`hostsecurity.127.0.0.1:verifycertsfile=${certificate.cert}`];
    expect(await attempt(secure.url, { config: ownFile })).toBe('ok');
    const otherName = secure.url.replace('127.0.0.1', 'localhost');
    expect(await attempt(otherName, { config: trusting() })).toMatch('ERR_TLS_CERT_ALTNAME_INVALID');
    expect(await attempt(secure.url, { config: ['web.cacerts=none'] })).toMatch('config: could not find web.cacerts');
  });

  test("trusts the system's authorities, which are those of the caller's environment", async () => {
    sandbox.write('authorities/0123abcd.0', fs.readFileSync(certificate.cert));
    const env = { SSL_CERT_FILE: certificate.cert };
    expect(await attempt(secure.url, { env })).toBe('ok');
    expect(await attempt(secure.url, { env: { SSL_CERT_DIR: 'none:authorities' } })).toBe('ok');
    expect(await attempt(secure.url, { env: { NODE_EXTRA_CA_CERTS: certificate.cert } })).toBe('ok');
    expect(await attempt(secure.url, { env, config: ['devel.disableloaddefaultcerts=yes'] })).toContain('certificate');
    const context = listen();
    expect(await attempt(secure.url, { env: { SSL_CERT_FILE: 'none' }, context })).toContain('certificate error');
    expect(context.shown()).toEqual(['warning: no certificate can be read from none, which SSL_CERT_FILE names']);
  });

  test('is as old as hostsecurity.minimumprotocol allows', async () => {
    const pem = fs.readFileSync(certificate.bundle);
    const old = { key: pem, cert: pem, minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT:@SECLEVEL=0' };
    await using front = await serve(
      https.createServer(old, (req, res) => forward(req, res, plain.port)),
      'https',
    );
    const allowing = (...limits) =>
      attempt(front.url, {
        config: [`web.cacerts=${certificate.cert}`, ...limits.map((limit) => `hostsecurity.${limit}`)],
      });
    expect(await allowing()).toMatch(/^remote: .*protocol/);
    expect(await allowing('minimumprotocol=tls1.0')).toBe('ok');
    expect(await allowing('minimumprotocol=tls1.3', '127.0.0.1:minimumprotocol=tls1.1')).toBe('ok');
    expect(await allowing('minimumprotocol=tls1.0', '127.0.0.1:minimumprotocol=tls1.2')).toMatch(/^remote: .*protocol/);
  });

  test('accepts a pinned fingerprint, or any certificate with --insecure', async () => {
    const pin = (digest) => ({ config: [`hostsecurity.127.0.0.1:fingerprints=sha256:${digest}`] });
    expect(await attempt(secure.url, pin(new X509Certificate(fs.readFileSync(certificate.cert)).fingerprint256))).toBe(
      'ok',
    );
    expect(await attempt(secure.url, { ...pin('00'), insecure: true })).toMatch('has unexpected fingerprint');
    const context = listen();
    expect(await attempt(secure.url, { insecure: true, context })).toBe('ok');
    expect(context.shown()).toEqual([expect.stringContaining('connection security to 127.0.0.1 is disabled')]);
  });

  test('to a port that speaks plain http fails without a retry', async () => {
    await using front = await startFront(plain.port);
    expect(await attempt(front.url.replace('http', 'https'))).toMatch(/^remote: .* failed: TLS error: [\w ]+$/);
  });

  test('sends a client certificate, and never falls back to http', async () => {
    const client = makeCertificate(sandbox, 'client');
    const pem = fs.readFileSync(certificate.bundle);
    const options = { key: pem, cert: pem, ca: fs.readFileSync(client.cert), requestCert: true };
    const server = https.createServer(options, (request, response) => {
      if (request.url.startsWith('/down')) response.writeHead(302, { Location: plain.url }).end();
      else forward(request, response, plain.port);
    });
    await using front = await serve(server, 'https');
    expect(await attempt(front.url, { config: trusting() })).not.toBe('ok');
    const config = [...trusting(), 'auth.x.prefix=*', `auth.x.key=${client.key}`, `auth.x.cert=${client.cert}`];
    expect(await attempt(front.url, { config })).toBe('ok');
    expect(await attempt(`${front.url}down`, { config })).toMatch('unsafe: refusing to follow');
  });

  test('goes through a proxy in one tunnel', async () => {
    await using proxy = await startProxy(secure.port, 'me:pw');
    const config = [...trusting(), 'http_proxy.always=1'];
    expect(await attempt(secure.url, { config, env: { https_proxy: withLogin(proxy.url, 'me:pw') } })).toBe('ok');
    expect(proxy.seen).toEqual([`CONNECT 127.0.0.1:${secure.port}`]);
    expect(await attempt(secure.url, { config, env: { http_proxy: proxy.url } })).toMatch('remote: HTTP Error 407');
  });
});

test('http goes through a proxy with whole URLs', async () => {
  await using proxy = await startProxy(plain.port, 'me:pw');
  const config = [`host=127.0.0.1:${proxy.port}`, 'user=me', 'passwd=pw', 'always=1'].map((s) => `http_proxy.${s}`);
  expect(await attempt(plain.url, { config })).toBe('ok');
  expect(proxy.seen).toEqual([`GET ${plain.url}?cmd=capabilities`, `GET ${plain.url}?cmd=heads`]);
});

test('cookies come from auth.cookiefile, and from a redirect that sets one', async () => {
  sandbox.write('cookies', '# HTTP Cookie File\n127.0.0.1\tFALSE\t/\tFALSE\t0\tlogin\tann\n');
  await using front = await startFront(
    plain.port,
    ({ headers, url }, response) =>
      headers.cookie !== 'login=ann; node=2' &&
      response.writeHead(302, { Location: url, 'Set-Cookie': 'node=2' }).end(),
  );
  expect(await attempt(front.url, { config: ['auth.cookiefile=cookies'] })).toBe('ok');
  expect(front.requests).toHaveLength(3);
});

describe('an answer that comes before the request is sent whole', () => {
  const body = Buffer.alloc(32 << 20);
  const pem = fs.readFileSync(certificate.bundle);
  /** Posts `body` to a server that refuses it unread, unless it has the password. Gives the status, or the error. */
  async function post(scheme, login, refuse) {
    const handle = (request, response) => {
      if (request.headers.authorization !== basic('me:pw')) refuse(request, response);
      else request.resume().on('end', () => response.end());
    };
    const server = scheme === 'https' ? https.createServer({ key: pem, cert: pem }, handle) : http.createServer(handle);
    await using front = await serve(server, scheme);
    const config = configure(sandbox, [`web.cacerts=${certificate.cert}`]);
    const client = await openHttp(parseUrl(withLogin(front.url, login), config), config, {});
    try {
      return (await client.fetch(client.baseUrl, { headers: {}, body }, listen())).response.head.statusCode;
    } catch (error) {
      return error.message;
    } finally {
      client.close();
    }
  }
  const early = (status) => (request, response) =>
    response
      .writeHead(status, { 'WWW-Authenticate': 'Basic', 'Content-Length': 0 })
      .end(() => request.socket.destroy());

  test.each(['http', 'https'])('is read over %s, though the server hangs up', async (scheme) => {
    expect(await post(scheme, 'me', early(413))).toBe('HTTP Error 413: Payload Too Large');
    expect(await post(scheme, 'me:pw', early(401))).toBe(200);
  });

  test('may be lost in a reset, and then a known password is tried', async () => {
    const reset = (request) => request.socket.resetAndDestroy();
    expect(await post('http', 'me:pw', reset)).toBe(200);
    expect(await post('http', 'me:wrong', reset)).toContain('closed before the request was sent whole');
  });
});
