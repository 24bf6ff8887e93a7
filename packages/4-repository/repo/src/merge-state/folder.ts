import fs from 'node:fs';
import { join } from 'node:path';
import { comparePaths, type RepoLayout, type RepoPath, readIfExists, ShoalError, writeAtomically } from '@shoal/core';
import { encodeMergeState, type MergeState, parseMergeState, savedName } from './format.ts';

/** The folder `.hg/merge`, which holds all that is needed to merge each conflicting file again. */
export class MergeStateFolder {
  private readonly folder: string;

  constructor(layout: RepoLayout) {
    this.folder = join(layout.hg, 'merge');
  }

  /** Returns `undefined` if there is no merge state. */
  read(): MergeState | undefined {
    const file = join(this.folder, 'state2');
    const bytes = readIfExists(file);
    return bytes && parseMergeState(bytes, file);
  }

  write(state: MergeState): void {
    const encoded = encodeMergeState(state);
    this.writeFile('state2', encoded.state2);
    this.writeFile('state', encoded.state);
  }

  clear(): void {
    fs.rmSync(this.folder, { recursive: true, force: true });
  }

  /** Keeps the local side of a conflict, which may be the only copy of uncommitted work. */
  saveLocalVersion(path: RepoPath, contents: Buffer): void {
    this.writeFile(savedName(path), contents);
  }

  localVersion(path: RepoPath): Buffer {
    return fs.readFileSync(join(this.folder, savedName(path)));
  }

  private writeFile(name: string, bytes: Buffer): void {
    fs.mkdirSync(this.folder, { recursive: true });
    writeAtomically(join(this.folder, name), bytes);
  }
}

export function unresolvedFiles(state: MergeState | undefined): RepoPath[] {
  return [...(state?.conflicts ?? [])].flatMap(([path, { resolved }]) => (resolved ? [] : path)).sort(comparePaths);
}

/** A commit and `--continue` both refuse with this while any file is unresolved. */
export function refuseUnresolved(state: MergeState | undefined): void {
  if (unresolvedFiles(state).length === 0) return;
  throw new ShoalError('state', "unresolved merge conflicts (see 'shoal help resolve')");
}
