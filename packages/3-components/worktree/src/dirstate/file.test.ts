import fs from 'node:fs';
import { layoutOf, NULL_NODE, type RepoLayout } from '@shoal/core';
import { Sandbox } from '@shoal/test';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { normalEntry } from './entry.ts';
import { DirstateFile } from './file.ts';

const [ONE, TWO] = ['1'.repeat(40), '2'.repeat(40)];
let box: Sandbox;
let layout: RepoLayout;

beforeEach(() => {
  box = new Sandbox();
  layout = layoutOf(box.path('repo'));
  fs.mkdirSync(layout.hg, { recursive: true });
});

afterEach(() => {
  vi.restoreAllMocks();
  box[Symbol.dispose]();
});

function writeElsewhere(p1, path) {
  using other = new DirstateFile(layout);
  const dirstate = other.read();
  dirstate.entries.set(path, normalEntry());
  other.write({ ...dirstate, p1 });
}

test('the file is opened once for its parents, its entries and what was written to it', () => {
  writeElsewhere(ONE, 'a');
  const open = vi.spyOn(fs, 'openSync');
  using file = new DirstateFile(layout);
  expect(file.parents()).toEqual([ONE, NULL_NODE]);
  const dirstate = file.read();
  dirstate.entries.set('b', normalEntry());
  expect([...file.read().entries.keys()]).toEqual(['a']);
  file.write({ ...dirstate, p1: TWO });
  expect(file.parents()).toEqual([TWO, NULL_NODE]);
  expect([...file.read().entries.keys()]).toEqual(['a', 'b']);
  expect(open.mock.calls.filter(([path]) => String(path).endsWith('/dirstate'))).toHaveLength(1);
});

test("another process's write is seen at the next call, whatever had been read", () => {
  using file = new DirstateFile(layout);
  expect(file.parents()).toEqual([NULL_NODE, NULL_NODE]);
  writeElsewhere(ONE, 'a');
  expect(file.parents()).toEqual([ONE, NULL_NODE]);
  writeElsewhere(TWO, 'b');
  expect([...file.read().entries.keys()]).toEqual(['a', 'b']);
  writeElsewhere(ONE, 'c');
  expect(file.read()).toMatchObject({ p1: ONE, version: file.version() });
});

test('a disposed reader of the parents alone closes what it opens', () => {
  writeElsewhere(ONE, 'a');
  const file = new DirstateFile(layout);
  file[Symbol.dispose]();
  const [open, close] = [vi.spyOn(fs, 'openSync'), vi.spyOn(fs, 'closeSync')];
  expect(file.parents()).toEqual([ONE, NULL_NODE]);
  expect([open.mock.calls.length, close.mock.calls.length]).toEqual([1, 1]);
});
