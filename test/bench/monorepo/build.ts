import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.ts';
import type { Tree } from '../tree.ts';
import { fastImportStream } from './git.ts';
import { bundleStream } from './hg.ts';
import { generateHistory } from './history.ts';
import type { Size } from './sizes.ts';
import { unpackSource } from './source.ts';

/** Two server repositories with the same history and no working copy. */
export interface Monorepo {
  readonly hg: string;
  readonly git: string;
}

const HG_SERVER_CONFIG = '[extensions]\nremotefilelog =\n[remotefilelog]\nserver = True\n';

/** Builds the monorepo below `benchDir`, unless an earlier run did. */
export function provideMonorepo(benchDir: string, size: Size): Monorepo {
  const dir = join(benchDir, size.name);
  if (!fs.existsSync(dir)) {
    console.log(`building ${dir} from ${size.debianPackage}; later runs reuse it`);
    const unfinished = `${dir}.part`;
    const scratch = join(unfinished, 'source');
    fs.rmSync(unfinished, { recursive: true, force: true });
    fs.mkdirSync(scratch, { recursive: true });
    buildMonorepo(unfinished, unpackSource(size, join(benchDir, 'downloads'), scratch), size.commits);
    fs.rmSync(scratch, { recursive: true });
    fs.renameSync(unfinished, dir);
  }
  return monorepoIn(dir);
}

export function buildMonorepo(dir: string, tree: Tree, commits: number): Monorepo {
  const { hg, git } = monorepoIn(dir);
  const history = generateHistory(tree, commits);
  const env = { PATH: process.env.PATH, HOME: dir, HGRCPATH: '', GIT_CONFIG_NOSYSTEM: '1' };
  const input = join(dir, 'input');

  writeStream(input, bundleStream(history));
  run('hg', ['init', hg], { env });
  run('hg', ['unbundle', input], { cwd: hg, env });
  run('hg', ['phase', '--public', 'tip'], { cwd: hg, env });
  run('hg', ['debugupdatecaches'], { cwd: hg, env });
  fs.writeFileSync(join(hg, '.hg/hgrc'), HG_SERVER_CONFIG);

  writeStream(input, fastImportStream(history));
  run('git', ['init', '--bare', '--initial-branch=main', git], { env });
  run('sh', ['-c', 'git fast-import --quiet < "$0"', input], { cwd: git, env });
  run('git', ['repack', '-a', '-d', '-f', '--write-bitmap-index'], { cwd: git, env });
  run('git', ['commit-graph', 'write', '--reachable'], { cwd: git, env });
  run('git', ['config', 'uploadpack.allowFilter', 'true'], { cwd: git, env });
  run('git', ['config', 'uploadpack.allowAnySHA1InWant', 'true'], { cwd: git, env });

  fs.rmSync(input);
  return { hg, git };
}

function monorepoIn(dir: string): Monorepo {
  return { hg: join(dir, 'hg'), git: join(dir, 'git') };
}

function writeStream(file: string, pieces: Iterable<Buffer | string>): void {
  const fd = fs.openSync(file, 'w');
  try {
    for (const piece of pieces) fs.writeFileSync(fd, piece);
  } finally {
    fs.closeSync(fd);
  }
}
