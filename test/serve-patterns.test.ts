import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { Sandbox, startHttpServer } from './support/index.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off' });
afterAll(() => box[Symbol.dispose]());

const SLOW = ['re:(a+)+[b]', `glob:${'*a'.repeat(20)}*[b]`];
const TOO_LONG = 'take too long to match';

beforeAll(() => {
  box.initServer('mono');
  box.commit('mono', 'one', { ['a'.repeat(60)]: 'long', 'keep.txt': 'kept', 'dir/other.txt': 'other' });
});

const clone = (url: string, name: string, pattern: string, ...flags: string[]) =>
  box.startShoal('.', 'clone', '-U', url, name, '--config', `remotefilelog.excludepattern=${pattern}`, ...flags);

test('a client whose pattern backtracks is told so, and another gets the files that its pattern names', async () => {
  await using server = await startHttpServer(box, 'mono');
  for (const [at, url] of [server.url, 'ssh://server/mono'].entries()) {
    const slow = [clone(url, `streamed${at}`, SLOW[at]), clone(url, `pulled${at}`, SLOW[1 - at], '--pull')];
    for (const flags of [[], ['--pull']]) {
      const name = `quick${at}${flags.length}`;
      expect((await clone(url, name, 'glob:*.txt', ...flags).ended).status).toBe(0);
      expect(box.read(`${name}/.hg/store/fncache`)).toBe('data/keep.txt.i\n');
    }
    for (const { ended } of slow)
      expect(await ended).toMatchObject({ status: 255, stderr: expect.stringContaining(TOO_LONG) });
  }
});

test('the server answers others while it matches, and stops on SIGTERM', async () => {
  const server = box.startShoal('mono', 'serve', '-p0');
  const [, port] = await vi.waitUntil(() => /bound to \S+:(\d+)/.exec(server.output.stdout), { timeout: 30_000 });
  const ask = async (path: string) => (await fetch(`http://127.0.0.1:${port}/${path}`)).text();
  const slow = ask(`?cmd=stream_out_shallow&excludepattern=${encodeURIComponent(SLOW[0])}`);
  await vi.waitUntil(async () => /^shoal_active_requests [1-9]/m.test(await ask('metrics')), { timeout: 30_000 });
  expect(await Promise.race([slow, ask('healthz')])).toMatch(/^ok/);
  server.child.kill();
  expect(await slow).toContain(TOO_LONG);
  expect((await server.ended).status).toBe(0);
});
