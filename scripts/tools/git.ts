import { spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { installFromConda } from './conda.ts';
import { TOOLS_DIR } from './provide.ts';

const OLDEST = { major: 2, minor: 50 };
const PREFIX = join(TOOLS_DIR, 'git');

/** Makes a recent git the one on this process's PATH. If the machine has none, conda-forge's goes into `.tools/`. */
export function provideCurrentGit(): void {
  if (isCurrent('git')) return;
  const version = `${OLDEST.major}.${OLDEST.minor}`;
  if (!isCurrent(join(PREFIX, 'bin/git')))
    installFromConda(`git>=${version}`, PREFIX, `git ${version} or later`, '(put such a git, or micromamba, on PATH)');
  // This folder has git alone, without the programs that its package depends on.
  process.env.PATH = [join(PREFIX, 'libexec/git-core'), process.env.PATH].join(delimiter);
}

function isCurrent(program: string): boolean {
  const { stdout } = spawnSync(program, ['--version'], { encoding: 'utf8' });
  const [, major = 0, minor = 0] = /(\d+)\.(\d+)/.exec(stdout ?? '')?.map(Number) ?? [];
  return major > OLDEST.major || (major === OLDEST.major && minor >= OLDEST.minor);
}
