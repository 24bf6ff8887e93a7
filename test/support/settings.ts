import fs from 'node:fs';
import type { Sandbox } from './sandbox.ts';

/** Flags with which a command finds no repository on its server. */
export const OFFLINE = ['--config', 'paths.default=ssh://server/gone'];

/** Flags with which a command cannot reach any server, even one that is not its default. */
export const FAILING_SSH = ['--config', 'ui.ssh=false'];

/** `--config` flags for `remotefilelog` settings, or for others if their names start with `packs.`. */
export function settingFlags(values: Record<string, string | number | boolean>) {
  return Object.entries(values).flatMap(([name, value]) => [
    '--config',
    `${name.startsWith('packs.') ? '' : 'remotefilelog.'}${name}=${value}`,
  ]);
}

/** Flags that give a clone an empty cache of its own. */
export function ownCacheFlags(box: Sandbox, name: string) {
  return ['--config', `remotefilelog.cachepath=${box.path(`${name}-cache`)}`];
}

/** Adds `section.name=value` settings to a repository's hgrc. */
export function configure(box: Sandbox, repo: string, ...settings: string[]) {
  const lines = settings.map((setting) => setting.replace(/^([^.]*)\./, '[$1]\n'));
  fs.appendFileSync(box.path(repo, '.hg/hgrc'), `\n${lines.join('\n')}\n`);
}

/** A copy of `template` with an empty cache, and so a daemon, of its own. Its commands say what they fetch. */
export function copyWithOwnCache(box: Sandbox, template: string, name: string, ...settings: string[]) {
  box.copy(template, name);
  configure(box, name, `remotefilelog.cachepath=${box.path(`${name}-cache`)}`, 'remotefilelog.debug=true', ...settings);
  return name;
}

/** A copy of a server repository, with further settings. Returns its ssh URL. */
export function copyServer(box: Sandbox, from: string, name: string, ...settings: string[]) {
  box.copy(from, name);
  configure(box, name, ...settings);
  return `ssh://server/${name}`;
}

/** Unlike `--no-daemon`, hg takes these too. */
export const NO_DAEMON = ['--config', 'shoal.daemon=false'];

let emptyCaches = 0;

/** Flags for one command that starts from an empty cache. The daemon that it would start for that cache would get no work. */
export function emptyCacheFlags(box: Sandbox) {
  return [...ownCacheFlags(box, `empty${++emptyCaches}`), ...NO_DAEMON];
}

/** Flags with which a command says how many files it fetched, and in how many fetches. */
export const REPORT_FETCHES = ['--config', 'remotefilelog.debug=true'];
