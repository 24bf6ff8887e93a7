import { run } from '../../../scripts/run.ts';
import type { Monorepo } from './build.ts';

/** Has each server do its work for a clone, with no client to write the files, so that its caches are warm. */
export function warmServers({ hg, git }: Monorepo): void {
  const env = { PATH: process.env.PATH, HGRCPATH: '', GIT_CONFIG_NOSYSTEM: '1' };
  const manifest = run('hg', ['manifest', '--rev=tip', '--template={hash}{path}\\n'], {
    cwd: hg,
    env,
    encoding: 'latin1',
  });
  const requests = Buffer.from(`stream_out_shallow\n* 0\nx_rfl_getfiles\n${manifest}\n`, 'latin1');
  run('hg', ['-R', hg, 'serve', '--stdio'], { env, input: requests, stdio: ['pipe', 'ignore', 'pipe'] });
  run('git', ['pack-objects', '--all', '--stdout'], { cwd: git, env, stdio: ['ignore', 'ignore', 'pipe'] });
}
