/** Files in `.hg` that say that an operation, hg's or shoal's, stopped halfway. */

import fs from 'node:fs';
import { join } from 'node:path';
import { isNode, type Node, type RepoLayout, type Rev, ShoalError, writeAtomically } from '@shoal/core';
import { readLines } from '../lines.ts';
import type { Repo } from '../repo.ts';
import { refuseInterrupted } from './intent.ts';

/** Holds the hex node of the target. If updates were interrupted in a row, shoal keeps each on a line of its own. */
const UPDATE_STATE = 'updatestate';

/**
 * Each of these has `--continue` and `--abort`. As in hg, an update abandons a graft, and refuses to run during the
 * others.
 */
const OPERATIONS = [
  { file: 'rebasestate', name: 'rebase' },
  { file: 'shelvedstate', name: 'unshelve' },
  { file: 'histedit-state', name: 'histedit' },
  { file: 'graftstate', name: 'graft' },
] as const;
const ABANDONED = ['graftstate', 'transplant/journal'];

export interface UnfinishedOperation {
  readonly name: string;
  /** The command that continues it, such as `shoal rebase --continue`. */
  readonly resume: string;
  /** The command that ends it and keeps what is done, if there is one. */
  readonly stop: string | undefined;
  readonly hint: string;
}

export function unfinishedOperation(repo: Repo): UnfinishedOperation | undefined {
  const found = OPERATIONS.find(({ file }) => fs.existsSync(join(repo.layout.hg, file)));
  if (!found) return undefined;
  const command = `shoal ${found.name}`;
  const stop = found.name === 'rebase' || found.name === 'graft' ? `${command} --stop` : undefined;
  const usual = `use '${command} --continue' or '${command} --abort'`;
  return {
    name: found.name,
    resume: `${command} --continue`,
    stop,
    hint: {
      rebase: `use '${command} --continue', '${command} --abort', or '${stop}'`,
      graft: `use '${command} --continue' or '${stop}' to stop`,
      unshelve: usual,
      histedit: usual,
    }[found.name],
  };
}

/** Refuses to start an operation while another one, or an update, is unfinished. */
export function refuseUnfinished(repo: Repo): void {
  refuseInterrupted(repo);
  const operation = unfinishedOperation(repo);
  if (operation) throw inProgress(operation);
  if (fs.existsSync(join(repo.layout.hg, UPDATE_STATE))) throw updateWasInterrupted();
}

export function updateWasInterrupted(): ShoalError {
  return new ShoalError('state', 'last update was interrupted', {
    hint: "use 'shoal update' to get a consistent checkout",
  });
}

/**
 * What `update` does in place of `refuseUnfinished`: it abandons a graft or transplant, and accepts an interrupted
 * update.
 */
export function abandonUnfinished(repo: Repo): void {
  refuseInterrupted(repo);
  const operation = unfinishedOperation(repo);
  if (operation && operation.name !== 'graft') throw inProgress(operation);
  for (const name of ABANDONED) fs.rmSync(join(repo.layout.hg, name), { force: true });
}

function inProgress({ name, hint }: UnfinishedOperation): ShoalError {
  return new ShoalError('state', `${name} ${name === 'unshelve' ? 'already ' : ''}in progress`, { hint });
}

/** The error for `--continue` or `--abort` of something that is not under way. */
export function notInProgress(repo: Repo, name: string): ShoalError {
  const operation = unfinishedOperation(repo);
  return new ShoalError('state', `no ${name} in progress`, { hint: operation && `continue: ${operation.resume}` });
}

export function interruptedTargets(repo: Repo): Rev[] {
  const nodes = readLines(join(repo.layout.hg, UPDATE_STATE)).filter(isNode);
  return nodes.flatMap((node) => repo.store.changelog.find(node) ?? []);
}

/** Whether the working copy is wholly at `rev`. An update that was killed may have set the parent, and not yet ended. */
export function isCheckedOut(repo: Repo, rev: Rev): boolean {
  return repo.workingParents()[0] === rev && interruptedTargets(repo).length === 0;
}

export function beginUpdate(layout: RepoLayout, target: Node): void {
  const file = join(layout.hg, UPDATE_STATE);
  writeAtomically(file, Buffer.from([...new Set([...readLines(file), target])].join('\n')));
}

export function endUpdate(layout: RepoLayout): void {
  fs.rmSync(join(layout.hg, UPDATE_STATE), { force: true });
}
