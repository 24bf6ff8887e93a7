import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startingFolder } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import type { Invocation } from '@shoal/invocation';
import { checkRepackSettings, type RepackOptions } from '@shoal/maintenance';
import type { Repo } from '@shoal/repo';

/** Starts a repack that outlives this command. */
export async function repackInBackground(invocation: Invocation, repo: Repo, options: RepackOptions): Promise<void> {
  // The background process has no stderr, so bad settings are reported here.
  checkRepackSettings(repo);
  invocation.terminal.warn(`(running background ${options.incremental ? 'incremental ' : ''}repack)`);
  if (await invocation.daemon.submitRepack(repo, options)) return;
  const args = [
    BUNDLE_FILES.program,
    ...['repack', '--no-daemon', '--repository', repo.root],
    ...invocation.args.values('config').map((setting) => `--config=${setting}`),
    ...(options.incremental ? ['--incremental'] : []),
    ...(options.packsOnly ? ['--packsonly'] : []),
  ];
  const child = spawn(process.execPath, args, {
    cwd: startingFolder(invocation.cwd),
    env: invocation.surroundings.env,
    detached: true,
    stdio: 'ignore',
  });
  await once(child, 'spawn');
  child.unref();
}
