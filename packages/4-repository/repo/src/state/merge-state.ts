/** The folder `.hg/merge`, which holds all that is needed to merge each conflicting file again. */
import fs from 'node:fs';
import { join } from 'node:path';
import { comparePaths, type RepoPath, readIfExists, ShoalError, writeAtomically } from '@shoal/core';
import type { Repo } from '../repo.ts';
import { encodeMergeState, type MergeState, parseMergeState, savedName } from './merge-state-format.ts';

const FOLDER = 'merge';

/** `undefined` if no merge left anything to remember. */
export function readMergeState(repo: Repo): MergeState | undefined {
  const file = join(repo.layout.hg, FOLDER, 'state2');
  const bytes = readIfExists(file);
  return bytes && parseMergeState(bytes, file);
}

export function writeMergeState(repo: Repo, state: MergeState): void {
  const encoded = encodeMergeState(state);
  writeInFolder(repo, 'state2', encoded.state2);
  writeInFolder(repo, 'state', encoded.state);
}

export function clearMergeState(repo: Repo): void {
  fs.rmSync(join(repo.layout.hg, FOLDER), { recursive: true, force: true });
}

export function unresolvedFiles(state: MergeState | undefined): RepoPath[] {
  return [...(state?.conflicts ?? [])].flatMap(([path, { resolved }]) => (resolved ? [] : path)).sort(comparePaths);
}

/** The refusal of a commit, and of `--continue`. */
export function refuseUnresolved(state: MergeState | undefined): void {
  if (unresolvedFiles(state).length === 0) return;
  throw new ShoalError('state', "unresolved merge conflicts (see 'shoal help resolve')");
}

/** Keeps the local side of a conflict, which may be the only copy of uncommitted work. */
export function saveLocalVersion(repo: Repo, path: RepoPath, contents: Buffer): void {
  writeInFolder(repo, savedName(path), contents);
}

export function savedLocalVersion(repo: Repo, path: RepoPath): Buffer {
  return fs.readFileSync(join(repo.layout.hg, FOLDER, savedName(path)));
}

function writeInFolder(repo: Repo, name: string, bytes: Buffer): void {
  fs.mkdirSync(join(repo.layout.hg, FOLDER), { recursive: true });
  writeAtomically(join(repo.layout.hg, FOLDER, name), bytes);
}
