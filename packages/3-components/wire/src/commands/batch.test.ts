import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { collect, trickle } from '../../test/client.ts';
import { batchOf, escapeForBatch, readBatchReplies } from './batch.ts';

const read = async (text, count, step) => {
  const runs = await collect(
    readBatchReplies(trickle(Buffer.from(text, 'latin1'), step), Array(count).fill('request')),
  );
  return runs.flat().map(([, reply]) => reply.toString('latin1'));
};

test('batched replies are decoded however the stream is split into chunks', async () => {
  const reply = fc.string({ unit: fc.constantFrom(...':,;=cose\0\xff') });
  const escaped = (value) => batchOf([{ name: 'x', args: { v: value } }]).args.cmds.slice('x v='.length);
  const check = async (replies, step) => {
    expect(await read(replies.map(escaped).join(';'), replies.length, step)).toEqual(replies);
  };
  await fc.assert(
    fc.asyncProperty(fc.array(reply, { minLength: 1 }), fc.integer({ min: 1, max: 20 }), check),
    seeded(),
  );
});

test('a long reply is streamed, wherever it lies in its batch and however it is split', async () => {
  const reply = fc.string({ unit: fc.constantFrom(...':,;=cose\0\xff'), maxLength: 30 });
  const check = async (replies, step, longest) => {
    const reader = trickle(Buffer.from(replies.map(escapeForBatch).join(';'), 'latin1'), step);
    const decoded = [];
    for await (const run of readBatchReplies(reader, replies, longest)) {
      for (const [, start, rest] of run) {
        expect(start.length).toBeLessThanOrEqual(longest + 2 * step);
        decoded.push(Buffer.concat([start, ...(rest ? await collect(rest) : [])]).toString('latin1'));
      }
    }
    expect(decoded).toEqual(replies);
  };
  const small = fc.integer({ min: 1, max: 12 });
  await fc.assert(fc.asyncProperty(fc.array(reply, { minLength: 1 }), small, small, check), seeded());
});

test.each([
  ['a;b', 1, 'more replies'],
  ['a;b', 3, 'ended early'],
  ['a:x', 1, 'bad escape'],
  ['a:', 1, 'bad escape'],
])('%s is no reply to %i commands', async (text, count, words) => {
  await expect(read(text, count)).rejects.toThrow(words);
});
