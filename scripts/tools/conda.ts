import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { run } from '../run.ts';
import { TOOLS_DIR } from './provide.ts';

/** Installs the conda-forge package `spec` into `prefix`. Errors call it `name`, and end with `hint`. */
export function installFromConda(spec: string, prefix: string, name: string, hint: string): void {
  if (spawnSync('micromamba', ['--version']).status !== 0) {
    throw new Error(`found no ${name}, and no micromamba to install it with\n${hint}`);
  }
  console.error(`getting ${spec} from conda-forge into ${prefix}`);
  fs.rmSync(prefix, { recursive: true, force: true });
  const flags = ['--yes', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
  try {
    // micromamba writes its downloads and a list of environments below HOME. The user's settings, such as a proxy, still hold.
    const home = join(TOOLS_DIR, 'micromamba');
    fs.mkdirSync(home, { recursive: true });
    const ifThere = (name: string) => [join(homedir(), name)].find(fs.existsSync);
    const env = {
      CONDARC: ifThere('.condarc'),
      MAMBARC: ifThere('.mambarc'),
      ...process.env,
      HOME: home,
      MAMBA_ROOT_PREFIX: home,
    };
    run('micromamba', ['create', ...flags, spec], { env });
  } catch (error) {
    throw new Error(`could not install ${name}: ${error instanceof Error ? error.message : error}\n${hint}`);
  }
}
