import fs from 'node:fs';
import { pathFromText } from '@shoal/core';
import { Sandbox } from '@shoal/test';
import { afterEach, expect, test, vi } from 'vitest';
import { listFolder } from './list-folder.ts';

afterEach(() => vi.restoreAllMocks());

/** What Node throws where a listing has no types, for a name and for a folder that is not ASCII. */
const FAILURES = [Object.assign(new Error('ENOENT'), { code: 'ENOENT', syscall: 'lstat' }), new TypeError('path')];

test.each(FAILURES)('a folder is listed even if Node cannot find the types: %s', (failure) => {
  using box = new Sandbox();
  box.write('é/à/file', '');
  box.write('é/ü', '');
  const list = () =>
    listFolder(box.dir, pathFromText('é')).map((each) => [each.name, each.isFile(), each.isDirectory()]);
  const expected = [
    [pathFromText('à'), false, true],
    [pathFromText('ü'), true, false],
  ];
  expect(list()).toEqual(expected);
  vi.spyOn(fs, 'readdirSync').mockImplementationOnce(() => {
    throw failure;
  });
  expect(list()).toEqual(expected);
});
