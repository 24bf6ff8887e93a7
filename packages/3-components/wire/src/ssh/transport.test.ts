import { setImmediate } from 'node:timers/promises';
import type { FileKey } from '@shoal/core';
import { Sandbox, startSshd } from '@shoal/test';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { collect, configure, fileKeys, listen, noise, open } from '../../test/client.ts';
import { parseUrl } from '../protocol/url.ts';
import { sshCommand } from './command.ts';

const sandbox = new Sandbox();
const URL = 'ssh://server/repo';
const LONG_NAME = Array(4).fill('d'.repeat(200)).join('/');
let big: FileKey;
let long: FileKey;

beforeAll(() => {
  sandbox.initServer('repo');
  sandbox.commit('repo', 'one', { big: noise(100_000, 0), [LONG_NAME]: noise(2000, 1) });
  [big, long] = fileKeys(sandbox, 'repo');
});
afterAll(() => sandbox[Symbol.dispose]());

/** Connects through a stand-in for ssh that runs `script`, where `server` runs the real thing. */
function through(script, { config = [], ...options } = {}) {
  sandbox.write(
    'script',
    `#!/bin/sh\nfor remote; do :; done\nserver() { ${sandbox.ssh} "$remote"; }\n${script}\n`,
    0o755,
  );
  return open(sandbox, URL, { config: [`ui.ssh=${sandbox.path('script')}`, ...config], ...options });
}

const isRunning = (pidFile) => sandbox.run('sh', ['-c', `kill -0 $(cat ${pidFile})`]).status === 0;

test('ssh gets the same arguments as from hg', async () => {
  const url = "ssh://me@host:2222/a b'c$(d);%22e%23";
  const ssh = `ui.ssh=printf '%s\\n' >${sandbox.path('arguments')} -C`;
  sandbox.tryHg('.', 'id', url, '--config', ssh, '--remotecmd', 'my hg');
  const expected = sandbox.read('arguments');
  sandbox.write('arguments', '');
  await expect(open(sandbox, url, { config: [ssh, 'ui.remotecmd=my hg'] })).rejects.toThrow('no suitable response');
  expect(sandbox.read('arguments')).toBe(expected);
});

test('a path is never taken for an option, and an IPv6 address loses its brackets', () => {
  expect(
    sshCommand(parseUrl('ssh://[::1]/--debugger', configure(sandbox)), configure(sandbox, ['ui.ssh=A=1 ssh'])),
  ).toBe("A=1 ssh ::1 'hg -R ./--debugger serve --stdio'");
});

test('a path full of shell syntax reaches a real sshd as one word', async () => {
  const name = "it's $(a) `b`; é";
  sandbox.hg('.', 'init', name);
  await using sshd = await startSshd();
  await using peer = await open(sandbox, sshd.url + sandbox.path(name), { config: [`ui.ssh=${sshd.ssh}`] });
  expect(await peer.heads(listen())).toEqual([]);
});

test('a banner is skipped, stderr is shown, and [sshenv] is passed on', async () => {
  const context = listen();
  const script = 'printf "Welcome\\n1\\n\\nno newline"; echo "$WORD" >&2; server';
  await using peer = await through(script, { context, config: ['sshenv.WORD=héllo'] });
  expect(await peer.heads(listen())).toHaveLength(1);
  expect(context.shown()).toEqual(['remote: héllo']);
});

test('a missing repository reads as it does with hg', async () => {
  const context = listen();
  const error = await open(sandbox, 'ssh://server/none', { context }).catch((thrown) => thrown);
  expect(error.code).toBe('remote');
  expect([...context.shown(), `abort: ${error.message}\n`].join('\n')).toBe(
    sandbox.tryHg('.', 'id', 'ssh://server/none').stderr,
  );
});

test.each([
  ['echo "ssh: connect to host server port 22: Connection refused" >&2; exit 255', 'network'],
  ['echo "me@server: Permission denied (publickey)." >&2; exit 255', 'remote'],
  ['no-such-hg', 'remote'],
  ['echo "This account is closed"', 'remote'],
  ['yes', 'remote'],
  ['cat /dev/zero', 'remote'],
])('a handshake with `%s` is a %s error', async (script, code) => {
  await expect(through(script, { config: ['ui.ssherrorhint=see the wiki'] })).rejects.toMatchObject({
    code,
    message: 'no suitable response from remote hg',
    hint: 'see the wiki',
  });
});

test('silence is a network error', async () => {
  await expect(through('exec sleep 60', { config: ['shoal.timeout=0.05'] })).rejects.toMatchObject({
    code: 'network',
    hint: 'shoal.timeout sets how long to wait',
  });
});

test('an abort kills an ssh that ignores its pipes', async () => {
  const context = listen();
  const script = `echo $$ > ${sandbox.path('pid')}; echo ready >&2; exec sleep 60`;
  const connecting = through(script, {
    context: { ...context, emit: ({ kind }) => kind === 'warning' && context.abort() },
  });
  await expect(connecting).rejects.toMatchObject({ code: 'interrupted' });
  await vi.waitUntil(() => !isRunning('pid'), { timeout: 30_000 });
});

test('a connection that died while idle is replaced', async () => {
  await using peer = await through(`echo $$ > ${sandbox.path('pid')}; cd ${sandbox.dir}; eval "exec $remote"`);
  process.kill(Number(sandbox.read('pid')), 'SIGKILL');
  await vi.waitUntil(() => !isRunning('pid'), { timeout: 30_000 });
  expect(await peer.heads(listen())).toHaveLength(1);
});

test('more requests than the pipe holds do not deadlock', async () => {
  await using peer = await open(sandbox, URL);
  expect((await collect(peer.getFiles(Array(3000).fill(long), listen()))).flat()).toHaveLength(3000);
});

test('keys are taken no further ahead than getfilesstep', async () => {
  await using peer = await open(sandbox, URL, { config: ['remotefilelog.getfilesstep=3'] });
  let ahead = 0;
  const keys = (function* () {
    for (let i = 0; i < 50; i++, ahead++) yield long;
  })();
  const leads = [];
  for await (const files of peer.getFiles(keys, listen())) {
    ahead -= files.length;
    leads.push(ahead);
  }
  expect(Math.max(...leads)).toBeLessThanOrEqual(3);
  expect(ahead).toBe(0);
});

test('a slow reader finds a bounded backlog', async () => {
  await using peer = await open(sandbox, URL);
  const sizes = [];
  for await (const files of peer.getFiles(Array(400).fill(big), listen())) {
    sizes.push(files.length);
    for (let turn = 0; turn < 5000; turn++) await setImmediate();
  }
  // The 400 blobs are 40 MB, and the client reads only a few megabytes ahead.
  expect(Math.max(...sizes)).toBeLessThan(100);
});

async function fetchUntilFailure(peer, keys) {
  const answered = [];
  try {
    for await (const files of peer.getFiles(keys, listen())) answered.push(...files.map(({ key }) => key));
  } catch (error) {
    return { answered, error };
  }
  return { answered };
}

test('a server that dies on a request has answered those before it, and its last line is in the error', async () => {
  await using peer = await open(sandbox, URL);
  const { answered, error } = await fetchUntilFailure(peer, [big, long, { path: 'big', node: 'a'.repeat(40) }, big]);
  expect(answered).toEqual([big, long]);
  expect(error).toMatchObject({ code: 'remote', message: expect.stringMatching(/^remote error: abort: .*big@a+/) });
});

test('a cut connection is a network error, after the files that arrived whole', async () => {
  await using peer = await through('server 2>/dev/null | dd bs=1 count=7000 2>/dev/null; echo "Broken pipe" >&2', {
    config: ['shoal.timeout=60'],
  });
  const { answered, error } = await fetchUntilFailure(peer, Array(2000).fill(long));
  expect(answered).toHaveLength(3);
  expect(error).toMatchObject({ code: 'network', message: 'connection to ssh://server/repo was lost: Broken pipe' });
});
