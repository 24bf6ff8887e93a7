import fs from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { expectSameAsHg, makeClonePair, Sandbox } from './support/index.ts';

const box = new Sandbox();
afterAll(() => box[Symbol.dispose]());

test("a path's sub-options do what they do in hg", () => {
  makeClonePair(box, 'pair');
  expectSameAsHg(box, 'pair/work', [
    '$ hg -R ../server bookmark -i theirs',
    'bookmark -i ours',
    'incoming -Bv --config paths.default:bookmarks.mode=mirror',
    'incoming -B --config paths.*:bookmarks.mode=ignore',
    '$ echo 1 >> a',
    'commit -m one -d "0 0"',
    '$ echo 2 >> a',
    'commit -m two -d "0 0"',
    'outgoing -q --config paths.default:pushurl=../nowhere',
    'paths other --config paths.other=ssh://host/a --config paths.other:multi-urls=maybe',
    'push ../server --config paths.*:pushrev=.^',
  ]);
});

test('a short URL from [schemes] is cloned, recorded, fetched from and pushed to', () => {
  box.initServer('short');
  box.commit('short', 'one', { a: '1\n' });
  box.commit('short', 'two', { a: '2\n' });
  const schemes = `[schemes]\non = ssh://{1}/${box.dir}/\nwork = on://host/\nloop = loop://\n`;
  box.write('schemes.rc', `[extensions]\nschemes =\n${schemes}`);
  expect(box.tryShoal('.', 'clone', 'work://short', 'c').stderr).toContain('[schemes] needs the schemes extension');
  fs.appendFileSync(box.hgrc, `%include ${box.path('schemes.rc')}\n`);

  box.shoal('.', 'clone', 'work://short', 'c');
  expect(box.shoal('c', 'paths', 'default')).toBe('work://short\n');
  expect(box.shoal('c', 'cat', '-r', '0', 'a')).toBe('1\n');
  box.write('c/a', '3\n');
  box.shoal('c', 'commit', '-m', 'three');
  expect(box.shoal('c', 'push', 'on://host/short#default')).toContain('pushing to on://host/short\n');
  expect(box.tryHg('c', 'outgoing').stdout).toContain('no changes found');
  expect(box.tryShoal('c', 'pull', 'loop://x').stderr).toContain('schemes.loop is defined by itself');
});
