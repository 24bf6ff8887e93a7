import { applyDelta, encodeDelta } from '@shoal/delta';
import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeChangeset, parseChangeset } from './changelog/changeset.ts';
import { FlatManifest } from './manifest/flat.ts';

const node = fc.constantFrom(...'abc').map((digit) => digit.repeat(40));
const path = fc.string({ unit: fc.constantFrom(...'ab/.\xe9'), minLength: 1, maxLength: 3 });
const entry = fc.record({ node, flag: fc.constantFrom('', 'x', 'l') });
const mapOf = (key, value) => fc.array(fc.tuple(key, value)).map((pairs) => new Map(pairs));

test('a changeset reads back as it was written', () => {
  const awkward = fc.string({ unit: fc.constantFrom(...'\\0n\n\r\0 xé') });
  const changeset = fc.record({
    manifest: node,
    user: fc.string(),
    date: fc.record({ seconds: fc.integer(), offset: fc.integer() }),
    extra: mapOf(awkward, awkward),
    files: fc.uniqueArray(path).map((paths) => paths.sort()),
    description: awkward,
  });
  fc.assert(
    fc.property(
      changeset,
      (fields) => void expect(parseChangeset(encodeChangeset(fields), 'test')).toMatchObject(fields),
    ),
    seeded(),
  );
});

test('patching a manifest gives the text of the edited one', () => {
  const textOf = (files) =>
    Buffer.from(
      [...files]
        .filter(([, file]) => file)
        .map(([name, file]) => `${name}\0${file.node}${file.flag}\n`)
        .sort()
        .join(''),
      'latin1',
    );
  const property = fc.property(
    mapOf(path, entry),
    mapOf(path, fc.option(entry, { nil: undefined })),
    (files, edits) => {
      const delta = encodeDelta(new FlatManifest(textOf(files), 'test').hunksFor(edits));
      expect(applyDelta(textOf(files), delta, 'test')).toEqual(textOf(new Map([...files, ...edits])));
    },
  );
  fc.assert(property, seeded());
});
