import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Sandbox } from './support/index.ts';
import { configure, copyWithOwnCache } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
let serial = 0;
const newClone = (...settings) =>
  copyWithOwnCache(box, 'template', `clone${++serial}`, 'remotefilelog.debug=false', 'ui.editor=true', ...settings);

beforeAll(() => {
  const url = box.initServer('mono');
  box.commit('mono', 'one', { a: 'a\n' });
  box.commit('mono', 'two', { a: 'b\n' });
  box.shoal('.', 'clone', url, 'template');
});

describe('logtoprocess', () => {
  const record = (clone, event, ...names) =>
    configure(
      box,
      clone,
      `logtoprocess.${event}=printf '%s|' ${['EVENT', 'MSG1', ...names].map((name) => `"$${name}"`).join(' ')} > ${box.path(`${clone}-${event}`)}`,
    );
  const heard = (clone, event) =>
    vi.waitUntil(() => fs.existsSync(box.path(`${clone}-${event}`)) && box.read(`${clone}-${event}`), {
      timeout: 30_000,
    });

  test('a command’s events have hg’s variables, and its text stays text', async () => {
    const [ours, theirs] = [box.path('home/bin/shoal'), 'hg'].map((program) => {
      const clone = newClone('extensions.logtoprocess=');
      record(clone, 'command');
      record(clone, 'commandfinish', 'OPT_RETURN_CODE', 'OPT_CANONICAL_COMMAND');
      box.run(program, ['fil', '$(touch pwned)'], { cwd: clone });
      return clone;
    });
    expect(await heard(ours, 'command')).toBe(await heard(theirs, 'command'));
    // hg 6.3 fails to start this one.
    expect(await heard(ours, 'commandfinish')).toMatch(
      /^commandfinish\|fil '\$\(touch pwned\)' exited 1 after \d+\.\d\d seconds\n\|1\|files\|$/,
    );
    expect(fs.existsSync(box.path(ours, 'pwned'))).toBe(false);
  });

  test('fetches, repacks and crashes are events too', async () => {
    const clone = newClone();
    record(clone, 'remotefilefetchlog', 'OPT_FETCHED_FILES', 'OPT_TOTAL_TO_FETCH');
    for (const event of ['repack', 'commandexception']) record(clone, event);
    box.shoal(clone, 'cat', '-r0', 'a');
    expect(await heard(clone, 'remotefilefetchlog')).toBe('remotefilefetchlog|Success\n|1|1|');
    box.shoal(clone, 'repack');
    expect(await heard(clone, 'repack')).toMatch(/^repack\|repacked: 2 packs/);
    box.write('crash.cjs', "require('node:fs').renameSync = () => { throw new TypeError('on purpose'); };");
    box.runShoal(clone, ['update', '0'], { env: { NODE_OPTIONS: `--require ${box.path('crash.cjs')}` } });
    expect(await heard(clone, 'commandexception')).toMatch(/^commandexception\|on purpose\nTypeError/);
  });

  test('neither the command nor its output waits for the process', async () => {
    const [go, done] = ['go', 'done'].map((name) => box.path(name));
    const clone = newClone(
      `logtoprocess.command=while [ -d ${box.dir} ] && [ ! -e ${go} ]; do sleep 0.05; done; touch ${done}`,
    );
    expect(box.shoal(clone, 'log', '-T{rev}', '--pager=always', '--config=pager.pager=cat')).toBe('10');
    fs.writeFileSync(go, '');
    await vi.waitUntil(() => fs.existsSync(done), { timeout: 30_000 });
  });
});
