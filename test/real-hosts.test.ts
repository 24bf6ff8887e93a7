/** Servers that are busy, guarded or have lost history, reached from the daemon and from a command server. */
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { makeCertificate, Sandbox, SHOAL, startHttpServer } from './support/index.ts';
import { startNginx } from './support/servers/nginx.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
let url: string;
beforeAll(() => {
  url = box.initServer('server');
  for (const text of ['0', '1', '2']) box.commit('server', text, { a: text, b: text, c: text, d: text });
});

test("the caller's authorities and cookies reach a server that is busy, and one that stays busy is named", async () => {
  await using server = await startHttpServer(box, 'server');
  const certificate = makeCertificate(box);
  const pem = fs.readFileSync(certificate.bundle);
  const waits: string[] = [];
  const front = https.createServer({ key: pem, cert: pem }, (request, response) => {
    const { url: path, headers } = request;
    if (headers.cookie !== 'id=ann') return response.writeHead(403).end();
    const wait = /cmd=(batch|shoal_)/.test(path ?? '') && waits.shift();
    if (wait) return response.writeHead(429, { 'Retry-After': wait }).end();
    return http.get({ host: '127.0.0.1', port: server.port, path, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode ?? 500, reply.headers)),
    );
  });
  await once(front.listen(0, '127.0.0.1'), 'listening');
  using _front = { [Symbol.dispose]: () => front.close().closeAllConnections() };
  box.write('cookies', '# HTTP Cookie File\n127.0.0.1\tFALSE\t/\tTRUE\t0\tid\tann\n');
  // This starts the daemon, in an environment that lacks the authority.
  box.shoal('.', 'clone', '-U', url, 'busy');
  box.shoal('busy', 'cat', '-r', '0', 'a');
  const flags = [
    `--config=paths.default=https://127.0.0.1:${front.address().port}/`,
    '--config=auth.cookiefile=../cookies',
  ];
  const cat = (file: string, env = {}) =>
    box.start(SHOAL, ['cat', '-r', '0', file, ...flags], { cwd: 'busy', env }).ended;
  const env = { SSL_CERT_FILE: certificate.cert };

  waits.push('1');
  expect(await cat('b', env)).toMatchObject({
    stdout: '0',
    stderr: 'HTTP Error 429: Too Many Requests; trying again in 1 second\n',
  });
  waits.push('86400', 'unused');
  expect((await cat('c', env)).stderr).toMatch(/: HTTP Error 429: Too Many Requests\n.*a wait of 86400 seconds/);
  expect(waits).toEqual(['unused']);
  expect((await cat('d')).stderr).toContain('certificate error');
});

test('a revision that the server has stripped is called that, over ssh and http', async () => {
  box.copy('server', 'stripped');
  box.shoal('.', 'clone', '-U', url.replace(/server$/, 'stripped'), 'ahead');
  const node = box.hg('stripped', 'log', '-r', '2', '-T{node|short}');
  box.hg('stripped', 'debugstrip', '--no-backup', '-r', '2');
  await using server = await startHttpServer(box, 'stripped');
  for (const flags of [[], [`--config=paths.default=${server.url}`]]) {
    const { stderr } = box.tryShoal('ahead', 'update', '2', ...flags);
    expect(stderr.replace(/@\w{12}/g, '')).toContain(
      `the server lacks a, b, c, d: it does not have changeset ${node}\n`,
    );
  }
});

test('the shipped nginx reads a reply no faster than its client does', async () => {
  const size = 32 << 20;
  const upstream = http.createServer((_, response) => response.end(Buffer.alloc(size)));
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  using _upstream = { [Symbol.dispose]: () => upstream.close().closeAllConnections() };
  await using nginx = await startNginx(box, upstream.address().port);
  const [reply] = await once(
    https.get(`${nginx.urlFor('ann')}?cmd=stream_out`, { ca: fs.readFileSync(nginx.cert), agent: false }),
    'response',
  );
  // The pause lets an nginx that would run ahead do so. Its length cannot fail one that would not.
  await sleep(300);
  expect(await buffer(reply)).toHaveLength(size);
  expect(nginx.log()).not.toContain('buffered to a temporary file');
});
