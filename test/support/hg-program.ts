import { spawn, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { Socket } from 'node:net';
import os from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { useAsHg } from '../../scripts/tools/hg7.ts';
import { provideTools } from '../../scripts/tools/provide.ts';

const FORK_SERVER = fileURLToPath(new URL('hg-fork-server.py', import.meta.url));

/** Python and hg read these as they load, so a fork serves only a caller that has the same values. */
export const LOCALE = { HGENCODING: 'utf-8', LC_ALL: 'C.UTF-8' };
const MUST_BE_UNSET = ['LANGUAGE', 'HGENCODINGMODE', 'HGENCODINGAMBIGUOUS', 'HGMODULEPOLICY', 'PYTHONPATH'];

let plain: string | undefined;
let searchPath: string | undefined;

/** The path of the real `hg` of this run, for a test in which it must be a process of its own. */
export function plainHg() {
  if (plain) return plain;
  provideTools(['hg']);
  if (process.env.SHOAL_TEST_HG) useAsHg(process.env.SHOAL_TEST_HG);
  plain = locate('hg');
  return plain;
}

/**
 * A PATH on which `hg` runs in a fork of a Python that has loaded Mercurial, and so ten times as fast. The fork server
 * ends with this process. Plain `hg` runs until it listens, on a terminal, and on a machine without Mercurial's `chg`.
 */
export function pathWithForkingHg() {
  searchPath ??= [...startForkServer(plainHg()), process.env.PATH].join(delimiter);
  return searchPath;
}

function startForkServer(hg: string) {
  const chg = locate('chg');
  if (!chg) return [];
  const folder = fs.mkdtempSync(join(os.tmpdir(), 'shoal-hg-'));
  const socket = join(folder, 'socket');
  const variables = [...Object.keys(LOCALE), ...MUST_BE_UNSET].map((name) => `$${name}`);
  const script = `#!/bin/sh
if [ -S '${socket}' ] && [ ! -t 0 ] && [ ! -t 1 ] && [ "${variables.join('')}" = '${Object.values(LOCALE).join('')}' ]; then
  CHGSOCKNAME='${socket}' CHGHG='${hg}' exec '${chg}' "$@"
fi
exec '${hg}' "$@"
`;
  fs.writeFileSync(join(folder, 'hg'), script, { mode: 0o755 });
  const env = { PATH: process.env.PATH, HGRCPATH: '', CHGSOCKNAME: socket, PYTHONDONTWRITEBYTECODE: '1', ...LOCALE };
  const args = ['--config', `extensions.forkserver=${FORK_SERVER}`, 'version'];
  // It is detached, so that Ctrl-C does not end it before it has removed its folder. All its streams are pipes, because
  // Python remembers whether the first ones could seek.
  const server = spawn(hg, args, { cwd: '/', env, detached: true });
  server.stderr.on('data', (complaint) => console.error(`the hg fork server says: ${complaint}`));
  for (const stream of server.stdio) if (stream instanceof Socket) stream.unref();
  server.unref();
  return [folder];
}

/** The empty string if there is no such program. */
function locate(program: string) {
  return spawnSync('sh', ['-c', `command -v ${program}`], { encoding: 'utf8' }).stdout.trim();
}
