import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { thirdPartyNotices } from './notices.ts';

/** The files of a package in `folder`, whose code stays in a bundle that imports it. */
function packageIn(folder, files, fields = {}) {
  const manifest = { name: folder.split('node_modules/').at(-1), version: '1.0.0', license: 'MIT', ...fields };
  const all = { 'package.json': JSON.stringify(manifest), 'index.js': 'console.log(1);', ...files };
  return Object.fromEntries(Object.entries(all).map(([name, text]) => [`${folder}/${name}`, text]));
}

/** Bundles each of `programs` by itself in a folder that holds `files`. */
async function noticesOf(files, ...programs) {
  const root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'shoal-notices-')));
  onTestFinished(() => fs.rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(root, name)), { recursive: true });
    fs.writeFileSync(join(root, name), text);
  }
  const options = { absWorkingDir: root, bundle: true, write: false, metafile: true, external: ['external'] };
  const builds = await Promise.all(
    programs.map((contents) => build({ ...options, stdin: { contents, resolveDir: root } })),
  );
  return thirdPartyNotices(
    builds.map(({ metafile }) => metafile),
    root,
  );
}

const titlesIn = (notices) => [...notices.matchAll(/^=+\n(.*)\n=+$/gm)].map(([, title]) => title);

test('each bundled package is listed once, with all its licence and notice files', async () => {
  const notices = await noticesOf(
    {
      ...packageIn('node_modules/outer', {
        'index.js': "import 'inner'; console.log(1);",
        'LICENSE.MIT': 'outer under MIT\r\n',
        'LICENSE-APACHE': 'outer under Apache',
        NOTICE: 'outer thanks you',
      }),
      ...packageIn('node_modules/outer/node_modules/inner', { licence: 'the old inner' }, { version: '0.1.0' }),
      ...packageIn('node_modules/inner', { COPYING: 'the new inner' }),
      ...packageIn('node_modules/@scope/name', { 'LICENSE.md': 'scoped' }, { license: 'ISC' }),
    },
    "import 'outer'; import 'inner';",
    "import 'outer'; import '@scope/name';",
  );
  expect(titlesIn(notices)).toEqual([
    '@scope/name 1.0.0 (ISC)',
    'inner 0.1.0 (MIT)',
    'inner 1.0.0 (MIT)',
    'outer 1.0.0 (MIT)',
  ]);
  expect(notices).toMatch(/inner 0\.1\.0 \(MIT\)\n=+\n\nthe old inner\n/);
  expect(notices).toContain('outer under Apache\n\nouter under MIT\n\nouter thanks you\n');
});

test('a package with no code in the bundle is not listed', async () => {
  const notices = await noticesOf(
    {
      ...packageIn('node_modules/external', {}),
      ...packageIn('node_modules/unused', { 'index.js': 'export const unused = 1;' }, { sideEffects: false }),
      ...packageIn('node_modules/used', { LICENSE: 'text' }),
      'own.js': 'console.log(1);',
    },
    "import 'external'; import { unused } from 'unused'; import 'used'; import './own.js';",
  );
  expect(titlesIn(notices)).toEqual(['used 1.0.0 (MIT)']);
});

test.each([
  ['no file', {}],
  ['an empty file', { LICENSE: '\n' }],
  ['only a notice', { NOTICE: 'thanks' }],
])('a bundled package with %s for a licence fails the build', async (_, files) => {
  await expect(noticesOf(packageIn('node_modules/bare', files), "import 'bare';")).rejects.toThrow(
    /^cannot bundle bare 1\.0\.0: .* has no licence text/,
  );
});
