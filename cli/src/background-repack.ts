import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { checkRepackSettings, type RepackOptions } from '@shoal/maintenance';
import type { Repo } from '@shoal/repo';
import { daemonOf } from './daemon.ts';
import type { Invocation } from './invocation.ts';

/** Starts a repack that outlives this command. */
export async function repackInBackground(invocation: Invocation, repo: Repo, options: RepackOptions): Promise<void> {
  // Nobody would hear the other process complain.
  checkRepackSettings(repo);
  invocation.terminal.warn(`(running background ${options.incremental ? 'incremental ' : ''}repack)`);
  if (await daemonOf(invocation).submitRepack(repo, options)) return;
  const args = [
    ...process.argv.slice(1, 2),
    ...['repack', '--no-daemon', '--repository', repo.root],
    ...invocation.args.values('config').map((setting) => `--config=${setting}`),
    ...(options.incremental ? ['--incremental'] : []),
    ...(options.packsOnly ? ['--packsonly'] : []),
  ];
  const child = spawn(process.execPath, args, { detached: true, stdio: 'ignore' });
  await once(child, 'spawn');
  child.unref();
}
