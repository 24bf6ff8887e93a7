import { seeded } from '@shoal/test';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type BundleNeeds, chooseBundles } from './choose.ts';
import { parseBundleManifest } from './manifest.ts';

const FULL: BundleNeeds = {
  isShallow: false,
  isNarrow: false,
  takesChangegroups: true,
  takesStream: () => true,
  memory: 3 << 20,
};
const SHA256 = `sha256:${'a'.repeat(64)}`;
const MANIFEST = `
http://h/gzip BUNDLESPEC=gzip-v2 region=west
http://h/zstd BUNDLESPEC=zstd-v3;obsolescence=yes region=east REQUIRESNI=true REQUIREDRAM=1MB
http://h/summed BUNDLESPEC=bzip2-v1 DIGEST=md5:00,${SHA256}
http://h/packed BUNDLESPEC=none-packed1;requirements%3Dgeneraldelta%2Crevlogv1
http://h/stream BUNDLESPEC=none-v2;stream=v2;requirements%3Drevlogv1 region=east
http://h/shallow BUNDLESPEC=none-shallow1;requirements%3Drevlogv1
http://h/trees BUNDLESPEC=none-shallow1;requirements%3Drevlogv1%2Ctreemanifest
peer-bundle-cache://h/inline
`;

function chosen(needs: Partial<BundleNeeds>, prefers: string[] = [], manifest = MANIFEST) {
  const bundles = chooseBundles(parseBundleManifest(manifest), { ...FULL, ...needs }, prefers, () => {});
  return bundles.map(({ url }) => url.split('/').at(-1)).join(' ');
}

test('each kind of clone takes the bundles that suit it', () => {
  expect(chosen({})).toBe('gzip zstd summed packed stream inline');
  expect(chosen({ takesChangegroups: false })).toBe('packed stream');
  expect(chosen({ takesStream: () => false })).toBe('gzip zstd summed inline');
  expect(chosen({ isShallow: true })).toBe('shallow trees gzip zstd inline');
  expect(chosen({ isShallow: true, isNarrow: true })).toBe('shallow');
  expect(chosen({ isNarrow: true })).toBe('');
});

test('preferences count in their order, and a bad one is named', () => {
  expect(chosen({}, ['region=east', 'COMPRESSION=none'])).toBe('stream zstd packed gzip summed inline');
  expect(chosen({}, ['VERSION=packed1'])).toMatch(/^packed gzip/);
  expect(() => chosen({}, ['east'])).toThrow('invalid ui.clonebundleprefers item: east');
});

test.each([
  'file:///etc/passwd',
  '/srv/bundle.hg',
  'http://[ BUNDLESPEC=gzip-v2',
  ...['gzip', 'lz4-v2', 'gzip-v9', 'none-v2;stream=v3-exp', 'gzip-v2;changegroup=no', 'gzip-v2;cg.version=04'].map(
    (spec) => `http://h/a BUNDLESPEC=${spec}`,
  ),
  'http://h/a BUNDLESPEC=none-packed1;requirements%3Dexp-revlogv2.2',
  'http://h/a REQUIREDRAM=2MB',
  'http://h/a REQUIREDRAM=lots',
  ...['md5:00', 'sha256:00', 'nonsense', `${SHA256},sha256:${'b'.repeat(64)}`].map((sum) => `http://h/a DIGEST=${sum}`),
])('%s is passed by', (line) => {
  expect(chosen({}, [], line)).toBe('');
});

test('no manifest makes it fail', () => {
  const unit = fc.constantFrom('http://h/', ' ', '\n', '=', '%', ';', ',', ':', 'BUNDLESPEC=', 'DIGEST=', 'none-v2');
  fc.assert(
    fc.property(fc.string({ unit, size: 'medium' }), (text) => typeof chosen({}, ['a=b'], text) === 'string'),
    seeded(200),
  );
});
