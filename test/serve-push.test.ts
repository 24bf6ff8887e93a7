import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { expectHgVerifies, manyFiles, readTree, Sandbox, startHttpServer } from './support/index.ts';
import { historyOf } from './support/oracle.ts';
import { configure, copyServer, ownCacheFlags } from './support/settings.ts';

const box = new Sandbox({ server: 'shoal', daemon: 'off' });
const stock = new Sandbox({ server: 'hg', daemon: 'off' });
afterAll(() => {
  for (const sandbox of [box, stock]) sandbox[Symbol.dispose]();
});

const HOOKS = [
  'pretxnopen',
  'prechangegroup',
  'pretxnchangegroup',
  'prepushkey',
  'pretxnclose',
  'pretxnclose-bookmark',
  'txnclose',
  'changegroup',
  'incoming',
  'pushkey',
];
const TELL =
  'echo $HG_HOOKTYPE $HG_SOURCE $HG_NODE $HG_NODE_LAST $HG_KEY $HG_NEW $HG_BOOKMARK $HG_USERVAR_WHY >> ../hooks-$(basename $PWD).log';

beforeAll(() => {
  for (const sandbox of [box, stock]) {
    sandbox.initServer('mono');
    sandbox.commit('mono', 'start', manyFiles(30), '-d', '0 0');
    configure(sandbox, 'mono', 'web.allow-push=*', 'web.push_ssl=false', 'push.pushvars.server=true');
  }
});

describe.each([
  ['ssh', true, []],
  ['http', false, []],
  ['ssh', false, ['--config', 'devel.legacy.exchange=phases,bookmarks']],
])('over %s, publishing %s %j', (transport, publishes, flags) => {
  test('hg’s pushes print, run hooks and end as they do with a stock server', async () => {
    const name = `${transport}-${publishes}`;
    const outcomes = [];
    for (const side of [box, stock]) {
      const sshUrl = copyServer(
        side,
        'mono',
        name,
        `phases.publish=${publishes}`,
        ...HOOKS.map((hook) => `hooks.${hook}=${TELL}`),
      );
      await using server = transport === 'http' ? await startHttpServer(side, name) : undefined;
      const url = server?.url ?? sshUrl;
      const clone = `${name}-clone`;
      side.hg('.', 'clone', url, clone);
      const said = [];
      const push = (...args) => {
        const { status, stdout, stderr } = side.tryHg(clone, 'push', ...flags, ...args);
        said.push(status, (stdout + stderr).replace(url, 'URL').split('\n').sort());
      };
      for (const text of ['one', 'two']) side.commit(clone, text, { file: text }, '-d', '0 0');
      side.hg(clone, 'bookmark', '--inactive', 'mark');
      push('-B', 'mark', '--pushvars', 'WHY=because');
      const hooks = [...new Set(side.read(`hooks-${name}.log`).split('\n'))].sort();
      side.hg(clone, 'update', '0');
      side.commit(clone, 'another head', { other: 'x' }, '-d', '0 0');
      push();
      push('--force');
      side.hg(clone, 'phase', '--public', '1');
      side.hg(clone, 'bookmark', '--delete', 'mark');
      push('-B', 'mark');
      expectHgVerifies(side, name);
      outcomes.push({ said, hooks, server: historyOf(side, name), clone: historyOf(side, clone) });
    }
    expect(outcomes[0]).toEqual(outcomes[1]);
  });
});

describe.each(['hg', 'shoal'])('a push by %s', (tool) => {
  const prepare = (name, ...settings) => {
    box[tool]('.', 'clone', copyServer(box, 'mono', name, ...settings), `${name}-clone`);
    box.write(`${name}-clone/new`, 'new\n');
    box[tool](`${name}-clone`, 'commit', '-Am', 'mine');
    return (...args) => {
      const { status, stdout, stderr } = (tool === 'hg' ? box.tryHg : box.tryShoal).call(
        box,
        `${name}-clone`,
        'push',
        ...args,
      );
      return { status, output: stdout + stderr };
    };
  };

  test('is shown to a hook, and undone whole if that refuses', () => {
    const name = `vetoed-${tool}`;
    const push = prepare(name, 'hooks.pretxnchangegroup=hg log -r $HG_NODE -T "saw {desc}\\n"; false');
    const before = readTree(box.path(name, '.hg/store'));
    const { status, output } = push();
    expect([status, output]).toEqual([
      255,
      expect.stringMatching(/remote: saw mine.*pretxnchangegroup hook exited with status 1/s),
    ]);
    expect(readTree(box.path(name, '.hg/store'))).toEqual(before);
  });

  test('loses the race with stock hg writing to the server', () => {
    const name = `raced-${tool}`;
    const push = prepare(name);
    const race = `cd ../${name} && echo raced > raced && hg commit -qAm raced`;
    expect(push('--config', `hooks.preoutgoing=${race}`)).toEqual({
      status: 255,
      output: expect.stringContaining('changed while pushing'),
    });
    expect(box.hg(name, 'log', '-T{desc} ')).toBe('raced start ');
  });

  test('over the size limit changes nothing', () => {
    const name = `limited-${tool}`;
    const push = prepare(name, 'shoal.maxpush=100');
    expect(push().output).toContain("the push is larger than this server's limit of 100 bytes");
    expect(box.hg(name, 'log', '-T{desc}')).toBe('start');
  });
});

test('a bundle without its files, or cut short, is refused', () => {
  box.hg('.', 'clone', copyServer(box, 'mono', 'strict'), 'strict-clone');
  box.commit('strict-clone', 'mine', { lost: 'lost\n' });
  box.hg('strict-clone', 'bundle', '--type', 'none-v2', '--base', '0', '../whole.hg');
  const whole = fs.readFileSync(box.path('whole.hg'));
  const renamed = Buffer.from(whole);
  renamed.write('last', whole.lastIndexOf('\0\0\0\blost', undefined, 'latin1') + 4);
  const push = (bundle) => {
    const input = Buffer.concat([
      Buffer.from(`unbundle\nheads 10\n666f726365${bundle.length}\n`),
      bundle,
      Buffer.from('0\n'),
    ]);
    return box.run(box.path('home/bin/shoal'), ['-R', 'strict', 'serve', '--stdio'], { input }).stdout;
  };
  expect(push(renamed)).toContain('missing file data for lost@');
  expect(push(whole.subarray(0, -10))).toContain('stream ended unexpectedly');
  expect(box.hg('strict', 'log', '-T{desc}')).toBe('start');
  expect(push(whole)).toContain('REPLY:CHANGEGROUP');
  expectHgVerifies(box, 'strict');
});

test('clones come out right while pushes land', async () => {
  copyServer(box, 'mono', 'busy');
  await using server = await startHttpServer(box, 'busy');
  box.shoal('.', 'clone', server.url, 'pusher');
  const clones = Array.from({ length: 6 }, (_, i) => `crowd${i}`);
  const running = clones.map((name, i) =>
    box.startShoal('.', 'clone', i % 2 ? '--pull' : '--stream', ...ownCacheFlags(box, name), server.url, name),
  );
  for (let i = 1; i <= 4; i++) {
    box.write('pusher/counter', `${i}`);
    box.shoal('pusher', 'commit', '-Am', `${i}`);
    box.shoal('pusher', 'push');
  }
  for (const [i, name] of clones.entries()) {
    expect((await running[i].ended).status).toBe(0);
    const rev = box.hg(name, 'log', '-r.', '-T{rev}');
    expect(readTree(box.path(name))).toEqual({
      ...readTree(box.path('mono')),
      ...(rev !== '0' && { counter: `file ${rev}` }),
    });
  }
  expectHgVerifies(box, 'busy');
});

test.each([
  ['second-head', 'rejecting multiple heads on branch "default"'],
  ['censored-base', 'received delta base is censored: data/d1/f1'],
])('a forced push is refused for its %s', (name, message) => {
  box.hg('.', 'clone', copyServer(box, 'mono', name, 'experimental.single-head-per-branch=true'), `${name}-clone`);
  box.commit(name, 'theirs', { 'd1/f1': 'rewritten' });
  if (name === 'censored-base') box.shoal(name, 'censor', '-r0', 'd1/f1');
  box.commit(`${name}-clone`, 'ours', { 'd1/f1': `${box.read('mono/d1/f1')}more\n` });
  const { status, stdout, stderr } = box.tryHg(`${name}-clone`, 'push', '--force');
  expect([status, stdout + stderr]).toEqual([255, expect.stringContaining(message)]);
});
