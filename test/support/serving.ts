import { configure } from './daemon.ts';
import type { Sandbox } from './sandbox.ts';

/** Flags that give a clone an empty cache of its own. */
export function ownCache(box: Sandbox, name: string) {
  return ['--config', `remotefilelog.cachepath=${box.path(`${name}-cache`)}`];
}

/** A copy of a server repository, with further settings. Returns its ssh URL. */
export function copyServer(box: Sandbox, from: string, name: string, ...settings: string[]) {
  box.copy(from, name);
  configure(box, name, ...settings);
  return `ssh://server/${name}`;
}

/** All that two repositories with the same history agree on, as hg reads it. */
export function historyOf(box: Sandbox, repo: string) {
  return box.hg(repo, 'log', '-T', '{node} {phase} {branch} {bookmarks} {tags}\n');
}
