/** `node --import tsx test/releases/make.ts`: saves what this release stores, for every later one to open. Run it once for a release. */
import fs from 'node:fs';
import { join } from 'node:path';
import { version } from '../../package.json';
import { run } from '../../scripts/run.ts';
import { PROJECT_ROOT } from '../support/program.ts';
import { Sandbox } from '../support/sandbox.ts';
import { runStep } from '../support/steps.ts';

/** The cache keeps a snapshot of a history that is this long. */
const SNAPSHOT_CHANGESETS = 50;

using box = new Sandbox({ server: 'shoal' });
const take = (folder: string, ...steps: string[]) => {
  for (const step of steps) {
    const { status, stderr } = runStep(box, folder, step);
    if (status !== 0) throw new Error(`${step}: ${stderr}`);
  }
};
fs.appendFileSync(box.hgrc, '[devel]\ndefault-date = 0 0\n[experimental]\nlfs.disableusercache = true\n');
take(
  '.',
  'init server --config storage.new-repo-backend=sqlite',
  '$ printf "[remotefilelog]\\nserver = True\\n" >> server/.hg/hgrc',
);
take(
  'server',
  '$ mkdir in out; seq 100 > in/a; echo b > out/b',
  'commit -Am one',
  'mv in/a in/moved',
  '$ echo more >> in/moved',
  'commit -m two',
  'tag v1',
);
take('.', 'clone ssh://server/server clone');
take(
  'clone',
  ...['prefetch -r all()', 'repack', 'sparse --include in', 'bookmark mine'],
  ...['$ echo draft >> in/moved; seq 50 > in/large', 'commit -Am draft --config lfs.track=path:in/large'],
  ...[
    '$ echo shelved > in/new',
    'add in/new',
    'shelve -n aside',
    '$ echo edit >> in/moved',
    'log -r "head() or tag()"',
  ],
);

take('.', 'init trees --config experimental.treemanifest=true');
take(
  'trees',
  '$ printf "[remotefilelog]\\nserver = True\\n" >> .hg/hgrc; mkdir in out; echo b > out/b',
  ...Array.from({ length: SNAPSHOT_CHANGESETS }, (_, i) => [`$ echo ${i + 1} >> in/a`, `commit -Am ${i + 1}`]).flat(),
  'phase --public tip',
  'bundle --all --type shallow .hg/history.shallow',
);
take('.', 'clone --narrow --include in ssh://server/trees narrow');
take(
  'narrow',
  ...['annotate in/a', 'log -k 7', '$ echo draft >> in/a', 'commit -m first', 'commit --amend -m second'],
  ...['$ echo discarded > in/a', 'revert --no-backup in/a'],
);
box.shoal('.', 'daemon', 'stop');

// Nothing may name the folder that it was made in.
for (const hgrc of ['clone/.hg/hgrc', 'narrow/.hg/hgrc'])
  box.write(hgrc, box.read(hgrc).replaceAll(box.dir, '$SANDBOX'));
fs.rmSync(box.path('cache/repos'));
const archive = join(PROJECT_ROOT, `test/releases/${version}.tar.gz`);
const folders = ['server', 'clone', 'trees', 'narrow', 'cache'];
run('tar', ['--owner=0', '--group=0', '--numeric-owner', '-czf', archive, ...folders], { cwd: box.dir });
