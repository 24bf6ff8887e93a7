import fs from 'node:fs';
import { hashPath } from '@shoal/pack';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hgBatch, isHg7, runHgSteps, runStep, Sandbox } from './support/index.ts';
import { ownCacheFlags } from './support/settings.ts';

const box = new Sandbox({ backgroundWork: false });
afterAll(() => box[Symbol.dispose]());
beforeAll(() => fs.appendFileSync(box.hgrc, '[extensions]\nrebase =\nstrip =\n[devel]\ndefault-date = 0 0\n'));

function take(folder: string, steps: string[]) {
  for (const step of steps) {
    const { status, stderr } = runStep(box, folder, step.replace(/^! /, ''));
    expect(status === 0, `${step}: ${stderr}`).toBe(!step.startsWith('! '));
  }
}

describe('hg can bundle and strip every changeset after', () => {
  beforeAll(() => {
    const url = box.initServer('server');
    box.commit('server', 'start', { recipe: 'flour\n', other: 'one\n' });
    box.shoal('.', 'clone', url, 'template');
    box.commit('server', 'landed', { recipe: 'flour\neggs\n' });
    box.commit('server', 'later', { other: 'theirs\n' });
  });
  const EGGS = '$ echo eggs >> recipe';
  const DRAFT = [EGGS, 'commit -m draft'];
  const MILK = ['$ echo milk >> recipe', 'commit -m milk'];
  const SIBLING = ['update -qr0', '$ echo sibling > other', 'commit -qm sibling'];
  const AMEND = ['$ echo more >> recipe', 'commit --amend -m amended'];

  test.each(
    Object.entries({
      'a rebase that drops a draft': [...DRAFT, ...MILK, 'pull', 'rebase -d tip'],
      'the same, where the draft came after the pull': ['pull', ...DRAFT, ...MILK, 'rebase -d 2'],
      'an amend of what landed already': ['pull', ...DRAFT, ...AMEND],
      'an amend of what lands later': [...DRAFT, ...AMEND, 'pull'],
      'a rebase of a stack': [...DRAFT, ...MILK, ...SIBLING, 'rebase -s 1 -d 3'],
      'an aborted rebase': [
        ...DRAFT,
        '$ echo ours > other',
        'commit -m clash',
        ...SIBLING,
        '! rebase -s 1 -d 3 -t :fail',
        'rebase --abort',
      ],
      'a shelf of what landed already': ['pull', EGGS, 'shelve'],
      'a shelf of what a draft has, and its merge': [...DRAFT, 'update -r0', EGGS, 'shelve', ...SIBLING, 'unshelve'],
      'a refused commit of what a draft has': [
        ...DRAFT,
        'update -r0',
        EGGS,
        '! commit -m again --config hooks.pretxncommit=false',
      ],
    }),
  )('%s', (name, steps) => {
    const clone = name.replace(/\W+/g, '-');
    box.copy('template', clone);
    take(clone, steps);
    // A cached revision would hide the clone's own from hg.
    for (const name of fs.readdirSync(box.cache)) fs.rmSync(`${box.cache}/${name}`, { recursive: true });
    const changesets = box.hg(clone, 'log', '-T', '{node} ').trim().split(' ');
    const manifests = changesets.map((node) => box.hg(clone, 'manifest', '--debug', '-r', node)).join('');
    const folder = box.path(clone, '.hg/store/data', hashPath('recipe'));
    const used = fs.readdirSync(folder).filter((node) => manifests.includes(node));
    expect(used).not.toEqual([]);
    for (const node of used)
      for (const { link } of entriesOf(fs.readFileSync(`${folder}/${node}`))) expect(changesets).toContain(link);
    box.hg(clone, 'bundle', '--all', 'all.hg');
    box.hg(clone, 'strip', '--force', '-r1');
  });
});

/** The ancestors in a blob with no flags. */
function entriesOf(blob: Buffer) {
  const entries = [];
  const start = blob.indexOf(0) + 1;
  for (
    let at = start + Number(blob.toString('latin1', 0, start - 1));
    at < blob.length;
    at = blob.indexOf(0, at + 80) + 1
  ) {
    const field = (index: number) => blob.subarray(at + 20 * index, at + 20 * (index + 1));
    entries.push({ node: field(0).toString('hex'), p2: field(2), link: field(3).toString('hex') });
  }
  return entries;
}

describe('the merge of a rename, as hg 7.1 stores it without its second parent,', () => {
  const MERGE = ['merge -q 1', 'commit -m merge', '$ sed -i 10s/.*/middle/ b', 'commit -m child'];
  let merged: string;

  /** An older hg stores the parent, so there it is taken out of every blob. */
  function loseSecondParent(clone: string) {
    const folder = box.path(clone, '.hg/store/data', hashPath('b'));
    for (const file of fs.readdirSync(folder).map((name) => `${folder}/${name}`)) {
      const blob = fs.readFileSync(file);
      const { p2 } = entriesOf(blob).find(({ node }) => node === merged);
      expect(p2.every((byte) => byte === 0)).toBe(isHg7());
      p2.fill(0);
      fs.rmSync(file);
      fs.writeFileSync(file, blob);
    }
  }

  beforeAll(() => {
    const url = box.initServer('renames');
    runHgSteps(box, 'renames', [
      '$ seq 20 > a',
      'commit -Am base',
      'rename a b',
      '$ sed -i 1s/.*/top/ b',
      'commit -m rename',
      'update 0',
      '$ sed -i 20s/.*/end/ a',
      'commit -m edit',
    ]);
    box.shoal('.', 'clone', url, 'merged');
    box.copy('renames', 'full');
    runHgSteps(box, 'full', MERGE);
    runHgSteps(box, 'merged', [...MERGE, 'repack']);
    merged = box.hg('full', 'manifest', '--debug', '-r3').slice(0, 40);
    loseSecondParent('merged');
  });

  const READS = ['cat -r3 b', 'diff --git -c3', 'diff -c4', 'annotate -c b', 'log -qf b', 'status -C --rev 0'];
  const expectReadsLikeFull = (clone: string) => {
    const byHg = hgBatch(
      box,
      READS.map((read) => ['--cwd', 'full', ...read.split(' ')]),
    );
    expect(READS.map((read) => box.shoal(clone, ...read.split(' ')))).toEqual(byHg.map(({ stdout }) => stdout));
  };

  test('is read as in a full repository', () => {
    box.copy('merged', 'read');
    take('read', ['verify', 'repack', 'gc', 'update -r0', 'update -r4']);
    expectReadsLikeFull('read');
  });

  test('is read in a full repository, and in a clone of one from either server', () => {
    expectReadsLikeFull('full');
    for (const server of ['stock-hg', 'shoal']) {
      box.shoal(
        '.',
        'clone',
        '--remotecmd',
        server,
        'ssh://server/full',
        `from-${server}`,
        ...ownCacheFlags(box, server),
      );
      fs.appendFileSync(
        box.path(`from-${server}/.hg/hgrc`),
        `[ui]\nremotecmd = ${server}\n[remotefilelog]\ncachepath = ${box.path(`${server}-cache`)}\n`,
      );
      expectReadsLikeFull(`from-${server}`);
    }
  });

  test('is pushed and bundled whole', () => {
    for (const server of ['pushed', 'unbundled']) box.copy('renames', server);
    box.copy('merged', 'sender');
    take('sender', ['bundle --base 1 --base 2 ../whole.hg', 'push ssh://server/pushed']);
    box.hg('unbundled', 'unbundle', '../whole.hg');
    for (const server of ['pushed', 'unbundled']) {
      expect(box.tryHg(server, 'verify', '-q')).toMatchObject({ status: 0, stdout: '', stderr: '' });
      expect(box.hg(server, 'cat', '-r4', 'b')).toBe(box.read('full/b'));
    }
  });

  test("is taken from hg's bundle by a shallow clone, and refused by a full repository", () => {
    box.hg('merged', 'bundle', '--base', '1', '--base', '2', '../lacking.hg');
    box.shoal('.', 'clone', 'ssh://server/renames', 'receiver');
    take('receiver', ['unbundle ../lacking.hg', 'update -r4']);
    expectReadsLikeFull('receiver');
    box.copy('renames', 'refusing');
    expect(box.tryShoal('refusing', 'unbundle', '../lacking.hg').stderr).toMatch(/^abort: integrity check failed/m);
  });

  test('is found again when its link is to a changeset that is gone, and still refused when it is damaged', () => {
    box.copy('merged', 'stale');
    const file = box.path('stale/.hg/store/data', hashPath('b'), merged);
    const blob = fs.readFileSync(file);
    const link = Buffer.from(entriesOf(blob)[0].link, 'hex');
    fs.writeFileSync(file, blob.fill(7, blob.indexOf(link), blob.indexOf(link) + link.length));
    expect(box.shoal('stale', 'cat', '-r3', 'b')).toBe(box.hg('full', 'cat', '-r3', 'b'));
    fs.writeFileSync(file, blob.fill('X', 10, 11));
    expect(box.tryShoal('stale', 'cat', '-r3', 'b').stderr).toMatch(/^abort: integrity check failed on b@/);
  });
});
