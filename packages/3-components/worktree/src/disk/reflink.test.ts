import fs from 'node:fs';
import os from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { afterAll, afterEach, expect, test, vi } from 'vitest';
import { copierThatRuns, ReflinkFolder } from './reflink.ts';

const dir = fs.mkdtempSync(join(os.tmpdir(), 'shoal-reflink-'));
afterAll(() => fs.rmSync(dir, { recursive: true }));
afterEach(() => vi.restoreAllMocks());

function source(name: string) {
  const file = join(dir, name);
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(file, name, { mode: 0o700 });
  fs.utimesSync(file, 1e9, 1e9);
  return { file, flag: '' as const };
}

/** Like the `cp -c` of macOS, it keeps modes and times. */
const openFolder = () => new ReflinkFolder(join(dir, 'batch'), copierThatRuns('cp', '-p'));

test('files that one program copies keep apart whatever their names, and look new', () => {
  const names = ['a/Makefile', 'b/Makefile', 'c/makefile', 'a/-n', 'a/other'];
  const sources = [...names.map(source), { file: join(dir, 'missing'), flag: '' as const }];
  fs.writeFileSync(join(dir, 'new'), '');
  const fresh = fs.statSync(join(dir, 'new'));
  {
    using folder = openFolder();
    const copies = folder.add(sources);
    expect(copies.map((copy) => copy && fs.readFileSync(copy, 'utf8'))).toEqual([...names, undefined]);
    expect(fs.statSync(copies[0])).toMatchObject({
      mode: fresh.mode,
      mtimeMs: expect.toSatisfy((time) => time >= fresh.mtimeMs - 1),
    });
  }
  expect(fs.existsSync(join(dir, 'batch'))).toBe(false);
});

test("another user's file is not copied", () => {
  const [own, foreign] = [source('own'), source('foreign')];
  const { lstatSync } = fs;
  vi.spyOn(fs, 'lstatSync').mockImplementation((file) => {
    const stats = lstatSync(file);
    if (file === foreign.file) stats.uid++;
    return stats;
  });
  using folder = openFolder();
  expect(folder.add([own, foreign])).toEqual([expect.any(String), undefined]);
});

const holds = (text: string) => (fd: number) => fs.readFileSync(fd, 'utf8') === text;

test('of the copies that a program makes, only those with the right contents are given', () => {
  const sources = ['right', 'wrong'].map((name) => ({ ...source(name), isRight: holds('right') }));
  using folder = openFolder();
  expect(folder.addChecked(sources)).toEqual([expect.any(String), undefined]);
});

test('a source is read in place of its reflink only if it is older', async () => {
  const { copyFileSync } = fs;
  vi.spyOn(fs, 'copyFileSync').mockImplementation((from, to) => copyFileSync(from, to));
  const older = source('older');
  await setTimeout(20);
  using folder = new ReflinkFolder(join(dir, 'batch'));
  const read: number[] = [];
  const isRight = (fd: number) => read.push(fs.fstatSync(fd).ino) > 0;
  const copies = folder.addChecked([older, source('newer')].map((one) => ({ ...one, isRight })));
  expect(read).toEqual([older.file, copies[1]].map((file) => fs.statSync(file).ino));
});

test('the reflink of an older source that is wrong is not read', async () => {
  const { copyFileSync } = fs;
  vi.spyOn(fs, 'copyFileSync').mockImplementation((from, to) => copyFileSync(from, to));
  const wrong = { ...source('wrong'), isRight: vi.fn(holds('right')) };
  await setTimeout(20);
  using folder = new ReflinkFolder(join(dir, 'batch'));
  expect(folder.addChecked([wrong])).toEqual([undefined]);
  expect(wrong.isRight).toHaveBeenCalledOnce();
});
