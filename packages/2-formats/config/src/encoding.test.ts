import { decodeText } from '@shoal/core';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { localEncoding } from './encoding.ts';

test.each(['latin-1', 'cp1251', 'koi8-r', 'iso-8859-15'])('any bytes in %s come back as they were', (name) => {
  const { fromLocal, toLocal } = localEncoding({ HGENCODING: name });
  const bytes = fc.array(fc.integer({ min: 0xa0, max: 0xff }).chain((high) => fc.constantFrom(high, high - 0x80)));
  const property = fc.property(bytes, (values) => {
    const text = decodeText(Buffer.from(values));
    expect(toLocal(fromLocal(text))).toBe(text);
  });
  fc.assert(property, seeded());
});

test('what an encoding lacks is a question mark, a refusal, or as the mode says', () => {
  const ascii = (mode) => localEncoding({ HGENCODING: 'ascii', HGENCODINGMODE: mode });
  expect(ascii('strict').toLocal('é')).toBe('?');
  expect(() => ascii('strict').fromLocal('é')).toThrow('is not valid in the encoding ascii');
  expect([ascii('ignore').fromLocal('aé'), ascii('replace').fromLocal('a\udce9')]).toEqual(['a', 'a\ufffd']);
  expect(() => localEncoding({ HGENCODING: 'klingon' })).toThrow("shoal has no encoding 'klingon'");
});
