/**
 * `.hg/shoal/intent` says what a command set out to do, where that takes several steps that no journal joins. If it is
 * still there when the command has gone, `recover` finishes the work. It is on the disk before the first of those steps, and
 * leaves it after the last. It has the layout of a derived file.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Node, type RepoPath, removeDurably, ShoalError, syncPath, writeAtomically } from '@shoal/core';
import { DerivedFile } from '../derived.ts';
import type { Repo } from '../repo.ts';

export type Intent =
  /** The working copy moves from `parents` to `node`. An amend then strips the first of them. */
  | { readonly kind: 'commit' | 'amend'; readonly parents: readonly Node[]; readonly node: Node }
  /** All files are in place, and the working copy gets `other` as its second parent. */
  | { readonly kind: 'merge'; readonly other: Node }
  /** The shelf's files are rewritten in place. */
  | { readonly kind: 'shelve' | 'unshelve'; readonly name: string; readonly keep: boolean }
  /** The merge is done, and what it needed is cleared away. */
  | { readonly kind: 'end of unshelve'; readonly name: string; readonly keep: boolean }
  /** These clean files are created or deleted. */
  | { readonly kind: 'sparse change'; readonly paths: readonly RepoPath[] };

const NAME = 'intent';
const FILE = new DerivedFile<Intent>(NAME, 1);

export function readIntent({ layout }: Repo): Intent | undefined {
  return FILE.read(layout);
}

/** Unlike other files there, it must be written: a disk that is too full for it is too full for the work. */
export function declareIntent({ layout }: Repo, intent: Intent): void {
  const folder = layout.shoal;
  fs.mkdirSync(folder, { recursive: true });
  writeAtomically(join(folder, NAME), FILE.encode(intent));
  // Whoever made the folder for a derived file did not sync its name.
  syncPath(layout.hg);
}

/** An intent that came back after a power cut would have `recover` repeat its steps on top of later work. */
export function clearIntent({ layout }: Repo): void {
  const file = join(layout.shoal, NAME);
  if (!fs.existsSync(file)) return;
  // The last steps remove files there, such as the merge state.
  syncPath(layout.hg);
  removeDurably(file);
}

export function refuseInterrupted(repo: Repo): void {
  const intent = readIntent(repo);
  if (intent)
    throw new ShoalError('state', `the last ${intent.kind} was interrupted`, {
      hint: "run 'shoal recover' to finish it",
    });
}
