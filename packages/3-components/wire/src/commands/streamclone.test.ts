import { expect, test } from 'vitest';
import { collect, listen, trickle } from '../../test/client.ts';
import { parseCapabilities } from '../protocol/capabilities.ts';
import { streamClone } from './streamclone.ts';

async function names(stream) {
  const reply = { reader: trickle(Buffer.from(stream), 3), finish: async () => {}, [Symbol.dispose]: () => {} };
  const transport = { capabilities: parseCapabilities('stream'), open: async () => reply };
  return (await collect((await streamClone(transport, undefined, listen())).entries)).map(({ name }) => name);
}

test('chunks that are left unread are skipped', async () => {
  expect(await names('0\n2 7\ndata/...i\x005\nhello00changelog.i\x002\nhi')).toEqual(['data/...i', '00changelog.i']);
});

test.each([
  ['1\n', 'remote'],
  ['2\n', 'remote'],
  ['7\n', 'corrupt'],
  ['0\n-1 0\n', 'corrupt'],
  ['0\n1 1\nno size\n', 'corrupt'],
  ['0\n1 1\na.i\x00999999999999\nx', 'corrupt'],
  ['0\n1 1\n../hgrc\x001\nx', 'unsafe'],
  ['0\n1 1\ndata/../../hgrc\x001\nx', 'unsafe'],
  ['0\n1 1\n/a.i\x001\nx', 'unsafe'],
])('%j is refused as %s', async (stream, code) => {
  await expect(names(stream)).rejects.toMatchObject({ code });
});
