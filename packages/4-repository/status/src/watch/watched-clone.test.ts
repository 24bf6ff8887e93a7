import fs from 'node:fs';
import { loadConfig } from '@shoal/config';
import { layoutOf, silentContext, THIS_THREAD } from '@shoal/core';
import { foldNames, readDirstate, Sandbox, seeded } from '@shoal/test';
import { DirstateFile, track, untrack, watchWithParcel } from '@shoal/worktree';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Repo } from '../../../repo/src/repo.ts';
import { Resources } from '../../../repo/src/resources.ts';
import { workingStatus } from '../working.ts';
import { WatchedClone } from './watched-clone.ts';

const box = new Sandbox({ onDisk: true });
const context = silentContext();
let serial = 0;

beforeAll(() => {
  box.hg('.', 'init', 'template');
  const files = { a: 'a\n', b: 'b\n', 'dir/x': 'x\n', 'dir/sub/y': 'y\n', 'out/kept': 'k\n' };
  box.commit('template', 'files', files);
  box.commit('template', 'ignore', { '.hgignore': '^out$\n^junk$\n\\.o$\n' });
  box.run('sh', ['-c', 'touch -d @1000 .hgignore "$@"', 'sh', ...Object.keys(files)], { cwd: 'template' });
  box.hg('template', 'status');
});
afterAll(() => box[Symbol.dispose]());

/** A fresh clone, whose `status` comes from the watcher and is checked against a full scan. */
async function watched(backend?) {
  const name = `clone${serial++}`;
  box.copy('template', name);
  const root = box.path(name);
  const clone = new WatchedClone(root, { workers: () => THIS_THREAD, backend });
  const config = loadConfig({ env: box.env, cwd: root }, context.emit);
  const askWatcher = async (_root, query) => {
    subject.answer = await clone.candidates(query, context.signal).catch(() => undefined);
    return subject.answer;
  };
  const statusWith = async (resources, unknown) => {
    using repo = new Repo(root, config, resources);
    return await workingStatus(repo, { unknown, dirstate: repo.dirstate.read() }, context);
  };
  const subject = {
    name,
    root,
    clone,
    answer: undefined,
    path: (file) => `${root}/${file}`,
    sh: (script) => expect(box.run('sh', ['-ec', script], { cwd: name })).toMatchObject({ status: 0 }),
    async status(unknown = true) {
      const status = await statusWith(new Resources({ askWatcher }), unknown);
      expect(status).toEqual(await statusWith(new Resources(), unknown));
      return Object.fromEntries(Object.entries(status).filter(([, paths]) => paths.length > 0));
    },
    [Symbol.asyncDispose]: () => clone[Symbol.asyncDispose](),
  };
  expect(await subject.status()).toEqual({});
  return subject;
}

describe.each([
  ["the system's own events", undefined],
  ['@parcel/watcher', watchWithParcel],
])('with %s', (_, backend) => {
  test('only changed files are checked, and an edit of the same size is seen at once', async () => {
    await using w = await watched(backend);
    for (const [contents, status] of [
      ['A\n', { modified: ['a'] }],
      ['a\n', {}],
      ['B\n', { modified: ['a'] }],
    ]) {
      fs.writeFileSync(w.path('a'), contents);
      fs.writeFileSync(w.path('a.o'), contents);
      expect(await w.status()).toEqual(status);
      expect(w.answer).toEqual(['a']);
    }
    expect(w.clone.fullScans).toBe(1);
    expect(fs.readdirSync(w.path('.hg')).filter((name) => name.includes('probe'))).toEqual([]);
  });

  test('a renamed folder is followed, down to later edits inside it', async () => {
    await using w = await watched(backend);
    w.sh('mv dir moved');
    expect(await w.status()).toEqual({ deleted: ['dir/sub/y', 'dir/x'], unknown: ['moved/sub/y', 'moved/x'] });
    w.sh('mv moved dir');
    expect(await w.status()).toEqual({});
    w.sh('echo more >> dir/sub/y; echo more >> out/kept');
    expect(await w.status()).toEqual({ modified: ['dir/sub/y', 'out/kept'] });
    expect(w.answer).toHaveLength(2);
  });

  test('a changed ignore file reveals the files that it ignored', async () => {
    await using w = await watched(backend);
    w.sh('mkdir junk; touch junk/f a.o');
    expect(await w.status()).toEqual({});
    w.sh('rm .hgignore');
    expect(await w.status()).toEqual({ deleted: ['.hgignore'], unknown: ['a.o', 'junk/f'] });
    w.sh('touch "$(printf "junk/caf\\351")"');
    expect((await w.status()).unknown).toContain('junk/caf\xe9');
  });
});

test('a dirstate that hg rewrote is reloaded without a full scan', async () => {
  await using w = await watched();
  w.sh('echo more >> a; hg forget b; hg commit -m edit');
  expect(await w.status()).toEqual({ unknown: ['b'] });
  w.sh('hg debugrebuilddirstate -r 1');
  expect(await w.status()).toEqual({ modified: ['a'] });
  expect(w.answer).toBeDefined();
  expect(w.clone.fullScans).toBe(1);
});

test('a file added in an ignored folder is watched from then on', async () => {
  await using w = await watched();
  w.sh('mkdir junk; echo f > junk/f; touch -d @1000 junk/f; hg add junk/f; hg commit -m add; hg status');
  expect(await w.status()).toEqual({});
  w.sh('echo more >> junk/f');
  expect(await w.status()).toEqual({ modified: ['junk/f'] });
});

test('a sweep finds a write through a memory map, and that file is checked from then on', async () => {
  await using w = await watched();
  fs.linkSync(w.path('b'), box.path(`${w.name}.link`));
  /** Node cannot map a file, but hg's Python can. */
  const poke = (byte) => {
    // One script for each byte, since Python would reuse the bytecode of a script that is rewritten within a second.
    const script = `poke${byte.charCodeAt(0)}.py`;
    box.write(
      script,
      `import mmap\nwith open('${w.name}.link', 'r+b') as f: mmap.mmap(f.fileno(), 0)[0:1] = b'${byte}'`,
    );
    expect(box.run('hg', ['--config', `extensions.poke=${script}`, 'version']).stderr).toBe('');
  };
  poke('B');
  w.sh('echo more >> a');
  await w.clone.sweep(context.signal);
  expect(await w.status()).toEqual({ modified: ['a', 'b'] });

  w.sh('touch -d @2000 a b; hg commit -m both; hg status');
  expect([await w.status(), w.answer]).toEqual([{}, []]);
  poke('b');
  expect([await w.status(), w.answer]).toEqual([{ modified: ['b'] }, ['b']]);
  expect(w.clone.fullScans).toBe(1);
});

test('events that spell a name as the disk does reach the tracked file', async () => {
  await using w = await watched();
  using _folding = foldNames(box.path(w.name));
  w.sh('mv a A; mv dir DIR; mv out OUT');
  expect(await w.status()).toEqual({});
  w.sh('echo more | tee -a A DIR/x OUT/kept');
  expect(await w.status()).toEqual({ modified: ['a', 'dir/x', 'out/kept'] });
  w.sh('mv DIR/sub moved');
  expect(await w.status()).toMatchObject({ deleted: ['dir/sub/y'], unknown: ['moved/y'] });
  expect(w.clone.fullScans).toBe(1);
});

test('a caller that read another dirstate gets no answer', async () => {
  await using w = await watched();
  const dirstate = readDirstate(w.root);
  new DirstateFile(layoutOf(w.root)).write(dirstate);
  expect(await w.clone.candidates({ version: dirstate.version }, context.signal)).toBeUndefined();
});

test('a nested repository hides its files for as long as it is one', async () => {
  await using w = await watched();
  w.sh('mkdir -p nest/.hg; touch nest/f');
  expect(await w.status()).toEqual({});
  w.sh('rmdir nest/.hg');
  expect(await w.status()).toEqual({ unknown: ['nest/f'] });
});

test('an edit whose event was lost in a queue overflow is found', async () => {
  await using w = await watched();
  const queueSize = Number(fs.readFileSync('/proc/sys/fs/inotify/max_queued_events', 'latin1'));
  // Nothing is read from the queue while this runs, and events on two files in turn cannot be merged.
  const busy = ['1.o', '2.o'].map((name) => fs.openSync(w.path(name), 'w'));
  for (let i = 0; i < queueSize; i++) fs.writeSync(busy[i % 2], 'x', 0);
  for (const fd of busy) fs.closeSync(fd);
  fs.appendFileSync(w.path('dir/x'), 'more');
  await new Promise((resolve) => setTimeout(resolve, 10));
  expect(await w.status()).toEqual({ modified: ['dir/x'] });
  expect(w.clone.fullScans).toBe(2);
});

test('if the watch cannot start, the caller scans, and the watcher does not try again at once', async () => {
  let attempts = 0;
  await using w = await watched(async () => {
    attempts++;
    throw new Error('ENOSPC: System limit for number of file watchers reached');
  });
  w.sh('echo more >> a');
  expect(await w.status()).toEqual({ modified: ['a'] });
  expect([w.answer, attempts]).toEqual([undefined, 1]);
});

test('a clone that is made anew in the same place is not mistaken for the old one', async () => {
  await using w = await watched();
  fs.rmSync(box.path(w.name), { recursive: true });
  box.copy('template', w.name);
  w.sh('echo more >> dir/x');
  expect(await w.status()).toEqual({ modified: ['dir/x'] });
});

test('after any run of changes, the watcher leads to the status that a full scan does', async () => {
  const path = fc.constantFrom(
    'a',
    'b',
    'new',
    'a.o',
    'dir',
    'dir/x',
    'dir/sub',
    'dir/sub/y',
    'new/sub',
    'new/sub/y',
    'out',
    'out/kept',
    'junk',
    'junk/x',
  );
  const editDirstate = (change) => (w, file) => {
    const dirstate = readDirstate(w.root);
    change(dirstate.entries, file);
    new DirstateFile(layoutOf(w.root)).write(dirstate);
  };
  const actions = {
    write: (w, file) => fs.appendFileSync(w.path(file), 'more'),
    chmod: (w, file) => fs.chmodSync(w.path(file), 0o755),
    mkdir: (w, file) => fs.mkdirSync(w.path(file), { recursive: true }),
    remove: (w, file) => fs.rmSync(w.path(file), { recursive: true }),
    rename: (w, file, other) => fs.renameSync(w.path(file), w.path(other)),
    link: (w, file) => fs.symlinkSync('nowhere', w.path(file)),
    track: editDirstate(track),
    untrack: editDirstate(untrack),
  };
  const step = fc.tuple(fc.constantFrom('rename', 'write', ...Object.keys(actions)), path, path);
  const round = fc.tuple(fc.array(step, { maxLength: 6 }), fc.boolean());
  const property = fc.asyncProperty(fc.array(round, { minLength: 6, maxLength: 6 }), async (rounds) => {
    await using w = await watched();
    for (const [steps, unknown] of rounds) {
      for (const [action, file, other] of steps) {
        try {
          actions[action](w, file, other);
        } catch (error) {
          if (!error.syscall) throw error;
        }
      }
      await w.status(unknown);
      expect(w.answer).toBeDefined();
    }
  });
  await fc.assert(property, { ...seeded(), numRuns: 40 });
});

test('a clone whose .hg is a link is watched like any other', async () => {
  await using w = await watched();
  w.sh(`mv .hg ../${w.name}.hg; ln -s ../${w.name}.hg .hg`);
  for (const name of ['a', 'b']) {
    w.sh(`echo more >> ${name}`);
    await w.status();
  }
  expect([w.answer.toSorted(), w.clone.fullScans]).toEqual([['a', 'b'], 2]);
});

test('a file with no time in the dirstate is not reported as edited until it is', async () => {
  await using w = await watched();
  box.hg(w.name, 'debugrebuilddirstate');
  expect(await w.status()).toEqual({});
  expect(w.answer).toContain('a');
  expect(await w.clone.takeEdits()).toBeUndefined();
  w.sh('echo A > a');
  expect(await w.status()).toEqual({ modified: ['a'] });
  expect(await w.clone.takeEdits()).toEqual({ paths: ['a'] });
});
