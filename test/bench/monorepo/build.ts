import fs from 'node:fs';
import { join } from 'node:path';
import { run } from '../../../scripts/run.ts';
import type { Tree } from '../tree.ts';
import type { Commit } from './commit.ts';
import { HG_SERVER_CONFIG, provideFolder, SERVER_ENV } from './fixture.ts';
import { writeGitHistory } from './git.ts';
import { writeHgHistory } from './hg.ts';
import { generateHistory } from './history.ts';
import { readGitHistory } from './read-git.ts';
import { HgServer } from './server.ts';
import type { Size } from './sizes.ts';
import { unpackSource } from './source.ts';

/** Two server repositories with the same history and no working copy. */
export interface Monorepo {
  readonly hg: string;
  readonly git: string;
  /** A file that has the git commit of each changeset, one on each line. */
  readonly gitIds: string;
}

/** Builds the monorepo below `benchDir`, unless an earlier run did. */
export function provideMonorepo(benchDir: string, { name, source }: Size): Monorepo {
  const dir = provideFolder(join(benchDir, name), (unfinished) => {
    if ('git' in source) return void convertMonorepo(unfinished, source.git);
    const scratch = join(unfinished, 'source');
    fs.mkdirSync(scratch);
    buildMonorepo(unfinished, unpackSource(source, join(benchDir, 'downloads'), scratch), source.commits);
    fs.rmSync(scratch, { recursive: true });
  });
  return monorepoIn(dir);
}

/** Generates `commits` commits on top of `tree`. */
export function buildMonorepo(dir: string, tree: Tree, commits: number): Monorepo {
  const monorepo = monorepoIn(dir);
  run('git', ['init', '--bare', '--initial-branch=main', monorepo.git], { env: SERVER_ENV });
  const ids = writeGitHistory(monorepo.git, generateHistory(tree, commits));
  run('git', ['repack', '-a', '-d', '-f', '--write-bitmap-index'], { cwd: monorepo.git, env: SERVER_ENV });
  return finish(monorepo, generateHistory(tree, commits), ids);
}

/** Takes the history of HEAD in the git repository `source`, which is left as it is. */
export function convertMonorepo(dir: string, source: string): Monorepo {
  const monorepo = monorepoIn(dir);
  const git = (...args: string[]) => run('git', args, { cwd: monorepo.git, env: SERVER_ENV });
  run('git', ['init', '--bare', '--initial-branch=main', monorepo.git], { env: SERVER_ENV });
  git('fetch', '--quiet', '--update-shallow', source, 'HEAD:refs/heads/main');
  git('repack', '-a', '-d', '--write-bitmap-index');
  const ids: string[] = [];
  function* history(): Generator<Commit> {
    for (const commit of readGitHistory(monorepo.git)) {
      ids.push(commit.gitId);
      yield commit;
    }
  }
  return finish(monorepo, history(), ids);
}

/** Writes the hg copy, and has both servers ready to serve. */
function finish(monorepo: Monorepo, history: Iterable<Commit>, ids: readonly string[]): Monorepo {
  fs.mkdirSync(monorepo.hg);
  const server = new HgServer(monorepo.hg);
  server.hg('init');
  writeHgHistory(server, history);
  server.hg('debugupdatecaches');
  fs.writeFileSync(join(monorepo.hg, '.hg/hgrc'), HG_SERVER_CONFIG);
  // The changeset that adds the tags has no git commit of its own.
  fs.writeFileSync(monorepo.gitIds, [...ids, ids.at(-1)].slice(0, server.tip + 1).join('\n'));

  const git = (...args: string[]) => run('git', args, { cwd: monorepo.git, env: SERVER_ENV });
  git('commit-graph', 'write', '--reachable', '--changed-paths');
  git('config', 'uploadpack.allowFilter', 'true');
  git('config', 'uploadpack.allowAnySHA1InWant', 'true');
  return monorepo;
}

function monorepoIn(dir: string): Monorepo {
  return { hg: join(dir, 'hg'), git: join(dir, 'git'), gitIds: join(dir, 'git-ids') };
}
