import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { installFromConda } from './conda.ts';
import { TOOLS_DIR } from './provide.ts';

const PACKAGE = 'mercurial=7.1.2';
const PREFIX = join(TOOLS_DIR, 'hg7');
const HINT = '(set SHOAL_TEST_HG to the hg program of a Mercurial 7, or put micromamba on PATH)';

/** The path of a Mercurial 7: the one that `SHOAL_TEST_HG` names, or else conda-forge's, which goes into `.tools/`. */
export function provideHg7(): string {
  const named = process.env.SHOAL_TEST_HG;
  const program = named ? locate(named) : join(PREFIX, 'bin/hg');
  if (!named && versionOf(program) === undefined) installFromConda(PACKAGE, PREFIX, 'Mercurial 7', HINT);
  const version = versionOf(program);
  if (version?.startsWith('7.')) return program;
  const problem = version === undefined ? 'does not run as hg' : `is Mercurial ${version}, not 7`;
  throw new Error(`${named ? `SHOAL_TEST_HG=${named}` : program} ${problem}\n${HINT}`);
}

/** Makes `program` the `hg` of this process and its children, and leaves the other programs of its folder off the PATH. */
export function useAsHg(program: string): void {
  const target = locate(program);
  const folder = join(TOOLS_DIR, 'chosen', target);
  fs.mkdirSync(folder, { recursive: true });
  const draft = join(folder, `hg.${process.pid}`);
  fs.writeFileSync(draft, `#!/bin/sh\nexec '${target.replaceAll("'", "'\\''")}' "$@"\n`, { mode: 0o755 });
  fs.renameSync(draft, join(folder, 'hg'));
  process.env.PATH = [folder, process.env.PATH].join(delimiter);
}

/** As a shell would find it. */
function locate(program: string): string {
  const folders = program.includes('/') ? [] : (process.env.PATH ?? '').split(delimiter);
  return folders.map((folder) => resolve(folder, program)).find(fs.existsSync) ?? resolve(program);
}

function versionOf(program: string): string | undefined {
  const env = { ...process.env, HGRCPATH: '', HGPLAIN: '1' };
  const { status, stdout } = spawnSync(program, ['version', '--quiet'], { env, encoding: 'utf8' });
  return status === 0 ? /Mercurial .*\(version ([^)]+)\)/.exec(stdout)?.[1] : undefined;
}
