import fs from 'node:fs';
import { vi } from 'vitest';
import type { Sandbox } from './sandbox.ts';
import { cacheFiles } from './tree.ts';

export const OFFLINE = ['--config', 'ui.ssh=false'];

/** What `shoal daemon status` says in `cwd`. */
export function daemonStatus(box: Sandbox, cwd: string) {
  return JSON.parse(box.shoal(cwd, 'daemon', 'status', '-Tjson'));
}

/** Asks for the status until `holds` gives something, and returns that. */
export function whenStatus(box: Sandbox, cwd: string, holds: (status) => unknown) {
  return vi.waitUntil(() => holds(daemonStatus(box, cwd)), { timeout: 60_000, interval: 200 });
}

/** Adds `section.name=value` settings to a repository's hgrc. */
export function configure(box: Sandbox, repo: string, ...settings: string[]) {
  const lines = settings.map((setting) => setting.replace(/^([^.]*)\./, '[$1]\n'));
  fs.appendFileSync(box.path(repo, '.hg/hgrc'), `\n${lines.join('\n')}\n`);
}

/** How many files a command says that it fetched, under `remotefilelog.debug`. */
export function filesFetched({ stderr }: { stderr: string }) {
  return Number(/(\d+) files fetched/.exec(stderr)?.[1] ?? 0);
}

export function datapacks(cache: string) {
  return cacheFiles(cache).filter((file) => file.endsWith('.datapack'));
}

/** A process that has ended counts as gone even if nobody has reaped it. */
export function isAlive(box: Sandbox, pid: number) {
  return /^[^Z]/.test(box.run('ps', ['-o', 'stat=', '-p', String(pid)]).stdout.trim());
}

/** A copy of `template` with an empty cache, and so a daemon, of its own. Its commands say what they fetch. */
export function isolatedClone(box: Sandbox, template: string, name: string, ...settings: string[]) {
  box.copy(template, name);
  configure(box, name, `remotefilelog.cachepath=${box.path(`${name}-cache`)}`, 'remotefilelog.debug=true', ...settings);
  return name;
}
