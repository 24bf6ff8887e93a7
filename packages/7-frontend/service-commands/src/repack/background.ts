import { once } from 'node:events';
import { spawnDetached, startingFolder } from '@shoal/core';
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
  const { cwd, surroundings } = invocation;
  const child = spawnDetached({ file: process.execPath, args, cwd: startingFolder(cwd), env: surroundings.env });
  await once(child, 'spawn');
  child.unref();
}
