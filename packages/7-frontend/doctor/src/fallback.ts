import { spawnSync } from 'node:child_process';
import { startingFolder } from '@shoal/core';
import { installedHg } from '@shoal/routing';
import type { Check } from './finding.ts';

/** Having no hg is no problem. Having one that cannot work in this clone is. */
export const checkFallback: Check = ({ config, root }) => {
  const lacking = 'commands that only hg has will fail';
  if (!config.get('shoal.fallback')) return { detail: `shoal.fallback is off, so ${lacking}` };
  const program = installedHg(config);
  if (!program) return { detail: `none is installed, so ${lacking}` };
  const env = { ...config.env, HGPLAIN: '1' };
  const run = (...words: string[]) =>
    spawnSync(program, words, { env, cwd: startingFolder(root ?? config.cwd), encoding: 'utf8' });
  const version = /\(version ([^)]+)\)/.exec(run('version', '--quiet').stdout ?? '')?.[1];
  if (!version) return { detail: `${program} does not run`, remedy: 'reinstall Mercurial, or take it off the PATH' };
  const opened = root === undefined ? undefined : run('--config=extensions.remotefilelog=', 'root');
  if (!opened?.status) return { detail: `commands that only hg has go to ${program} (version ${version})` };
  return {
    detail: `${program} cannot open this clone: ${opened.stderr.split('\n', 1)[0]}`,
    remedy: 'install Mercurial 6 or later, with the extensions that come with it',
  };
};
