/** shoal does what Mercurial 6.3 does. Each test in which 7 differs says so through this file, with the reason. */
import { spawnSync } from 'node:child_process';
import type { TestContext } from 'vitest';
import { plainHg } from './hg-program.ts';

let version: string | undefined;

/** Whether the `hg` of this run is Mercurial 7, as under `npm run test:hg7`. */
export function isHg7() {
  const env = { PATH: process.env.PATH, HGRCPATH: '' };
  version ??= spawnSync(plainHg(), ['version', '--quiet'], { env, encoding: 'utf8' }).stdout;
  return version.includes('(version 7.');
}

/** Mercurial 7 never keeps a changelog inline. */
export function smallChangelogFiles() {
  return isHg7() ? ['00changelog.d', '00changelog.i'] : ['00changelog.i'];
}

export const NO_SQLITE = 'it has no SQLite storage';

/** Whether a check must be left out because of `difference`, which is then printed. */
export function hg7Differs(difference: string) {
  if (isHg7()) console.log(`not compared with Mercurial 7: ${difference}`);
  return isHg7();
}

/** For a test of which nothing is left then. */
export function skipOnHg7(context: TestContext, difference: string) {
  context.skip(hg7Differs(difference), difference);
}

/** The Rust parts of Mercurial 7 add a number to the system's messages. */
export function withoutErrorNumbers(text: string) {
  return text.replace(/ \(os error \d+\)/g, '');
}
