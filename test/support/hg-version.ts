import { spawnSync } from 'node:child_process';

const { stdout } = spawnSync('hg', ['version', '--quiet'], { env: { PATH: process.env.PATH, HGRCPATH: '' } });

/** Whether the `hg` of this run is Mercurial 7, as under `npm run test:hg7`. */
export const IS_HG7 = /\(version 7\./.test(String(stdout));
