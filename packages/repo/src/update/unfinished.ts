/** Files in `.hg` that say that an operation, hg's or shoal's, stopped halfway. */
import fs from 'node:fs';
import { join } from 'node:path';
import { isNode, type Node, type Rev, readIfExists, ShoalError, writeAtomically } from '@shoal/core';
import { readLines } from '../history/lines.ts';
import type { Repo } from '../repo.ts';

/** Holds the hex node of the target. If updates were interrupted in a row, shoal keeps each on a line of its own. */
const UPDATE_STATE = 'updatestate';

/** An update would wreck these. */
const BLOCKING = { rebasestate: 'rebase', 'histedit-state': 'histedit', shelvedstate: 'unshelve' };
/** An update abandons these, as in hg. */
const ABANDONED = ['graftstate', 'transplant/journal', 'merge'];

export function refuseUnfinished(repo: Repo): void {
  for (const [file, command] of Object.entries(BLOCKING)) {
    if (!fs.existsSync(join(repo.hgFolder, file))) continue;
    throw new ShoalError('state', `${command} in progress`, {
      hint: `use 'hg ${command} --continue' or 'hg ${command} --abort'`,
    });
  }
}

/** `.hg/merge/state` has, after its first line, one for each file: its path, `\0`, and a state that is `u` if unresolved. */
export function hasUnresolvedFiles(repo: Repo): boolean {
  const lines =
    readIfExists(join(repo.hgFolder, 'merge', 'state'))
      ?.toString('latin1')
      .split('\n') ?? [];
  return lines.some((line) => line.split('\0')[1] === 'u');
}

export function interruptedTargets(repo: Repo): Rev[] {
  const nodes = readLines(join(repo.hgFolder, UPDATE_STATE)).filter(isNode);
  return nodes.flatMap((node) => repo.store.changelog.find(node) ?? []);
}

export function beginUpdate(repo: Repo, target: Node): void {
  const file = join(repo.hgFolder, UPDATE_STATE);
  writeAtomically(file, Buffer.from([...new Set([...readLines(file), target])].join('\n')));
}

export function endUpdate(repo: Repo): void {
  for (const name of [...ABANDONED, UPDATE_STATE])
    fs.rmSync(join(repo.hgFolder, name), { recursive: true, force: true });
}
