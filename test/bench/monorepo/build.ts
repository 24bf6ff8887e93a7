import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.ts';
import type { Tree } from '../tree.ts';
import { HG_SERVER_CONFIG, provideFolder, SERVER_ENV, writeStream } from './fixture.ts';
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

/** Builds the monorepo below `benchDir`, unless an earlier run did. */
export function provideMonorepo(benchDir: string, size: Size): Monorepo {
  const dir = provideFolder(join(benchDir, size.name), (unfinished) => {
    const scratch = join(unfinished, 'source');
    fs.mkdirSync(scratch);
    buildMonorepo(unfinished, unpackSource(size, join(benchDir, 'downloads'), scratch), size.commits);
    fs.rmSync(scratch, { recursive: true });
  });
  return monorepoIn(dir);
}

export function buildMonorepo(dir: string, tree: Tree, commits: number): Monorepo {
  const { hg, git } = monorepoIn(dir);
  const history = generateHistory(tree, commits);
  const env = SERVER_ENV;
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
