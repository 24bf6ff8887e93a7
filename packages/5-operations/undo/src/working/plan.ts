import { type Context, shortNode } from '@shoal/core';
import {
  areSameParents,
  type Entry,
  isMergeState,
  type Position,
  type StateFile,
  type WorkingChange,
} from '@shoal/oplog';
import type { Repo } from '@shoal/repo';
import { refusal } from '../refusal.ts';
import type { FileStep } from './examine.ts';
import { guessFileChanges } from './guess.ts';
import { type FilesRequest, planFiles } from './plan-files.ts';
import { Side } from './sides.ts';

export interface WorkingRequest extends Pick<FilesRequest, 'objects' | 'keep' | 'force'> {
  readonly entry: Entry;
  readonly done: WorkingChange;
  readonly position: Position;
  readonly stateFiles: ReadonlyMap<string, StateFile>;
}

export interface WorkingPlan {
  readonly change: WorkingChange;
  readonly steps: readonly FileStep[];
}

/** Turns an entry's changes to the working copy round. The changesets that it stripped must be back already. */
export async function planWorking(repo: Repo, request: WorkingRequest, context: Context): Promise<WorkingPlan> {
  const { entry, done, position: now } = request;
  const { before, after } = done.position;
  const concernsFiles = !areSameParents(before.parents, after.parents) || (done.files?.written.length ?? 0) > 0;
  if (concernsFiles && !areSameParents(now.parents, after.parents))
    throw refusal(`the working copy has moved since, from ${shortNode(after.parents[0])}`);
  const target = {
    parents: concernsFiles ? before.parents : now.parents,
    branch: now.branch === after.branch ? before.branch : now.branch,
    bookmark: now.bookmark === after.bookmark ? before.bookmark : now.bookmark,
  };
  const change = { position: { before: now, after: target }, stateFiles: planStateFiles(request, context) };
  if (!concernsFiles) return { change, steps: [] };

  const sides = [new Side(repo, after.parents), new Side(repo, before.parents)] as const;
  const recorded = done.files ?? (await guessFileChanges(repo, entry, sides[1], sides[0], context));
  const { files, steps } = await planFiles(repo, { ...request, done: recorded, sides }, context);
  return { change: { ...change, files }, steps };
}

function planStateFiles(
  { entry, done, stateFiles, objects, force }: WorkingRequest,
  context: Context,
): WorkingChange['stateFiles'] {
  return done.stateFiles.flatMap(({ name, before, after }) => {
    const now = stateFiles.get(name);
    if (now?.object === before?.object) return [];
    // The edits that hg took out of the working files are unknown, and the shelf is their only copy.
    if (entry.kind === 'outside' && name.startsWith('shelved/') && now) {
      const [, shelf] = /^shelved\/(.*)\.patch$/.exec(name) ?? [];
      if (shelf) context.emit({ kind: 'warning', text: `warning: keeping the shelf ${shelf}, which hg made` });
      return [];
    }
    if (now?.object !== after?.object && !isMergeState(name) && !force) throw refusal(`.hg/${name} has changed since`);
    if (before && !objects.read(before.object)) throw refusal(`the saved copy of .hg/${name} is missing or damaged`);
    return { name, before: now, after: before };
  });
}
