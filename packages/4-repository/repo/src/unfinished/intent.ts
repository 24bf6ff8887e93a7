/**
 * `.hg/shoal/intent` records what a command set out to do, when that takes several steps that no one journal covers. If
 * the file outlives the command, `recover` finishes the work. It is synced before the first step, and removed after the
 * last. It has the layout of a derived file.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import {
  type Node,
  type RepoLayout,
  type RepoPath,
  removeDurably,
  ShoalError,
  syncPath,
  writeAtomically,
} from '@shoal/core';
import { DerivedFile } from '../derived.ts';
import type { Repo } from '../repo.ts';

/** Old changesets, each with its successors. */
type Replaced = readonly (readonly [Node, readonly Node[]])[];

export type Intent =
  /** The working copy moves from `parents` to `node`. An amend then strips the first of them. */
  | {
      readonly kind: 'commit' | 'amend';
      readonly parents: readonly Node[];
      readonly node: Node;
      readonly restacked?: Replaced;
    }
  /** The new changesets exist. The working copy goes from `from` to `to`, and then the old ones leave the history. */
  | {
      readonly kind: 'rewrite';
      readonly operation: string;
      readonly replaced: Replaced;
      readonly from: Node;
      readonly to: Node;
      readonly keepsFiles: boolean;
    }
  /** All files are in place, and the working copy gets `other` as its second parent. */
  | { readonly kind: 'merge'; readonly other: Node }
  /** The working files that the shelf changes are being rewritten in place. */
  | { readonly kind: 'shelve' | 'unshelve'; readonly name: string; readonly keep: boolean }
  /** The unshelve's merge is done, and its temporary changesets and state are being removed. */
  | { readonly kind: 'end of unshelve'; readonly name: string; readonly keep: boolean }
  /** This entry of the operation log is being carried out. */
  | { readonly kind: 'undo'; readonly entry: number }
  /** These clean files are created or deleted. */
  | { readonly kind: 'sparse change'; readonly paths: readonly RepoPath[] }
  /** The working copy follows the store's narrowspec, by creating `paths`. With `prunes`, revlogs are deleted first. */
  | { readonly kind: 'narrowspec change'; readonly paths: readonly RepoPath[]; readonly prunes?: boolean };

const NAME = 'intent';
const FILE = new DerivedFile<Intent>(NAME, 1, 'shoal');

export function readIntent(layout: RepoLayout): Intent | undefined {
  return FILE.read(layout);
}

/** Unlike a derived file, the intent must be written: a disk that is too full for it is too full for the operation. */
export function declareIntent(layout: RepoLayout, intent: Intent): void {
  const folder = layout.shoal;
  fs.mkdirSync(folder, { recursive: true });
  writeAtomically(join(folder, NAME), FILE.encode(intent));
  // The folder may have been created for a derived file, and then its entry in `.hg` was never synced.
  syncPath(layout.hg);
}

/**
 * The removal is durable, because an intent that reappeared after a power cut would make `recover` repeat its steps on
 * top of later work.
 */
export function clearIntent(layout: RepoLayout): void {
  const file = join(layout.shoal, NAME);
  if (!fs.existsSync(file)) return;
  // The last steps remove files from `.hg`, such as the merge state. Those removals must reach the disk first.
  syncPath(layout.hg);
  removeDurably(file);
}

export function refuseInterrupted(repo: Repo): void {
  const intent = readIntent(repo.layout);
  if (intent)
    throw new ShoalError('state', `the last ${intent.kind} was interrupted`, {
      hint: "run 'shoal recover' to finish it",
    });
}
