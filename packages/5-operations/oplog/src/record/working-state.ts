import fs from 'node:fs';
import { join } from 'node:path';
import { ifExists, readIfExists, versionOfStats } from '@shoal/core';
import { workingBranch } from '@shoal/history';
import { type Repo, readLines } from '@shoal/repo';
import { areSameParents, movesBetween, type WorkingChange } from '../log/entry.ts';
import type { WorkingState } from '../log/state.ts';

const STATE_FOLDERS = ['merge', 'shelved'];
/** While one of these exists, an operation is waiting for the user. */
export const UNFINISHED_FILES = ['graftstate', 'histedit-state', 'rebasestate', 'shelvedstate'];
const STATE_FILES = [...UNFINISHED_FILES, 'bisect.state', 'localtags', 'topic'];

export function isMergeState(name: string): boolean {
  return name.startsWith('merge/');
}

/** `keep` is given the contents of each state file that has changed since `known`, and names them. */
export function readWorkingState(
  repo: Repo,
  keep: (contents: Buffer) => string,
  known: WorkingState | undefined,
): WorkingState {
  const { hg } = repo.layout;
  const list = (folder: string) => ifExists(() => fs.readdirSync(join(hg, folder))) ?? [];
  const names = list('.').flatMap((name) => {
    if (!STATE_FOLDERS.includes(name)) return STATE_FILES.includes(name) ? name : [];
    return list(name).flatMap((inner) => (inner.startsWith('.') ? [] : `${name}/${inner}`));
  });
  const seen = new Map(known?.stateFiles);
  const stateFiles = names.flatMap((name): WorkingState['stateFiles'] => {
    const stats = fs.statSync(join(hg, name), { throwIfNoEntry: false });
    const [version, old] = [versionOfStats(stats), seen.get(name)];
    if (old?.version === version) return [[name, old]];
    const contents = stats?.isFile() ? readIfExists(join(hg, name)) : undefined;
    return stats && contents ? [[name, { object: keep(contents), mtimeMs: stats.mtimeMs, version }]] : [];
  });
  // Whether that bookmark exists is a matter of the store, which another lock guards.
  const [bookmark] = readLines(join(hg, 'bookmarks.current'));
  return {
    position: { parents: repo.dirstate.parents(), branch: workingBranch(repo), bookmark },
    stateFiles,
  };
}

export function compareWorkingStates(before: WorkingState, after: WorkingState): WorkingChange {
  return {
    position: { before: before.position, after: after.position },
    stateFiles: movesBetween(before.stateFiles, after.stateFiles, (file) => file?.object),
  };
}

/** Marking a conflict as resolved is part of editing the files, and makes no entry by itself. */
export function changesState({ position: { before, after }, stateFiles }: WorkingChange): boolean {
  const isInPlace =
    areSameParents(before.parents, after.parents) &&
    before.branch === after.branch &&
    before.bookmark === after.bookmark;
  return !isInPlace || stateFiles.some(({ name }) => !isMergeState(name));
}
