import { LONGEST_STRING } from '@shoal/core';
import { expect, test } from 'vitest';
import { formatFileDiff } from './format.ts';

test("a line that no string can hold is refused in a diff, and shown as binary in a shelf's patch", async () => {
  const pair = { path: 'one', after: { path: 'one', flag: '' } };
  // Memory that is never written costs nothing, and `text` keeps its zeros from counting as binary.
  const contents = [Buffer.alloc(0), Buffer.alloc(LONGEST_STRING + 1)];
  const format = (options) =>
    formatFileDiff(pair, contents, { nodes: [], dates: [] }, { git: true, text: true, ...options });
  await expect(format({})).rejects.toThrow('one has a line of more than 512 MB');
  expect((await format({ noLargeBinary: true })).body).toEqual(['Binary file one has changed\n']);
});
