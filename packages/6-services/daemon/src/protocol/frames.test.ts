import { isShoalError } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeFrame, FrameReader } from './frames.ts';
import { parseOpeningFrame } from './requests.ts';

test('messages are decoded however the stream is split into chunks', () => {
  const message = fc.record({ text: fc.string({ unit: 'grapheme' }), count: fc.nat(), list: fc.array(fc.boolean()) });
  fc.assert(
    fc.property(fc.array(message), fc.integer({ min: 1, max: 40 }), (messages, step) => {
      const [bytes, reader, read] = [Buffer.concat(messages.map(encodeFrame)), new FrameReader(), []];
      for (let at = 0; at < bytes.length; at += step) read.push(...reader.read(bytes.subarray(at, at + step)));
      expect(read).toEqual(messages);
    }),
    seeded(),
  );
});

test('random bytes in a frame give a message or a clear error, and never a valid request', () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1, maxLength: 60 }), (body) => {
      let messages: unknown[] = [];
      try {
        messages = [...new FrameReader().read(Buffer.of(0, 0, 0, body.length, ...body))];
      } catch (error) {
        expect(isShoalError(error, 'corrupt')).toBe(true);
      }
      for (const message of messages) expect(parseOpeningFrame(message, '1')).toBeTypeOf('string');
    }),
    seeded(1000),
  );
});

test('a request is checked only if it is of this version', () => {
  const openings = [
    ['1', { kind: 'status' }],
    ['1', { kind: 'claim', keys: 7 }],
    ['2', 'anything'],
  ];
  expect(openings.map((opening) => parseOpeningFrame(opening, '1'))).toEqual([
    { kind: 'status' },
    'malformed',
    'other-version',
  ]);
});
