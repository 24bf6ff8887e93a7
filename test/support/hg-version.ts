/** shoal does what Mercurial 6.3 does. Each test in which 7 differs says so through this file, with the reason. */
import { spawnSync } from 'node:child_process';
import type { TestContext } from 'vitest';
import { plainHg } from './hg-program.ts';

const { stdout } = spawnSync(plainHg(), ['version', '--quiet'], { env: { PATH: process.env.PATH, HGRCPATH: '' } });

/** Whether the `hg` of this run is Mercurial 7, as under `npm run test:hg7`. */
export const IS_HG7 = /\(version 7\./.test(String(stdout));

/** Its files. Mercurial 7 never keeps a changelog inline. */
export const SMALL_CHANGELOG = IS_HG7 ? ['00changelog.d', '00changelog.i'] : ['00changelog.i'];

export const NO_SQLITE = 'it has no SQLite storage';

/** Whether a check must be left out because of `difference`, which is then printed. */
export function hg7Differs(difference: string) {
  if (IS_HG7) console.log(`not compared with Mercurial 7: ${difference}`);
  return IS_HG7;
}

/** For a test of which nothing is left then. */
export function skipOnHg7(context: TestContext, difference: string) {
  context.skip(hg7Differs(difference), difference);
}

/** The Rust parts of Mercurial 7 add a number to the system's messages. */
export function withoutErrorNumbers(text: string) {
  return text.replace(/ \(os error \d+\)/g, '');
}
