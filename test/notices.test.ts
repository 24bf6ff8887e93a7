import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isShipped, PROJECT_ROOT } from './support/index.ts';

const NOTICES = 'cli/dist/THIRD-PARTY-NOTICES.txt';

const read = (path) => fs.readFileSync(join(PROJECT_ROOT, path), 'utf8');

test('the package ships the licence of each dependency that it bundles, and of none that npm installs', () => {
  const { dependencies, optionalDependencies } = JSON.parse(read('package.json'));
  const installed = Object.keys({ ...dependencies, ...optionalDependencies });
  const bundled = Object.entries(JSON.parse(read('package-lock.json')).packages)
    .filter(([folder]) => /^(?:packages\/[^/]+\/[^/]+|api|cli)$/.test(folder))
    .flatMap(([, workspace]) => Object.keys(workspace.dependencies ?? {}))
    .filter((name) => !name.startsWith('@shoal/') && !installed.includes(name));
  expect(bundled).toContain('msgpackr');

  const notices = read(NOTICES);
  const listed = [...notices.matchAll(/^=+\n(\S+) .*\n=+$/gm)].map(([, name]) => name);
  expect(listed).toEqual(expect.arrayContaining(bundled));
  expect(listed.filter((name) => installed.includes(name) || name.startsWith('@shoal/'))).toEqual([]);
  expect(notices).toContain(read('node_modules/msgpackr/LICENSE').replaceAll('\r\n', '\n').trim());
  expect(isShipped(NOTICES)).toBe(true);
});
