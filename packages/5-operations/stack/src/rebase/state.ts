/**
 * `.hg/rebasestate` is lines. Nodes are in hex, and switches are 0 or 1.
 *
 *     the working copy's parent at the start
 *     (empty; early versions put the destination here)
 *     the outside parent of a --collapse
 *     --collapse
 *     --keep
 *     --keepbranches
 *     the bookmark that was active, or nothing
 *     <changeset>:<what it became, or -1>:<destination>      for each changeset
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { decodeText, encodeText, isNode, NULL_REV, type Rev, readIfExists, writeAtomically } from '@shoal/core';
import type { Repo } from '@shoal/repo';

export interface RebaseState {
  readonly originalParent: Rev;
  readonly destination: Rev;
  readonly keep: boolean;
  readonly keepBranches?: boolean;
  /** For a rebase that makes one changeset of all. `outside` is its second parent. */
  readonly collapse?: { readonly outside: Rev } | undefined;
  readonly bookmark: string | undefined;
  /**
   * What each changeset became: `undefined` if it is not rebased yet, itself if it need not move, and its new parent if
   * it became empty.
   */
  readonly results: Map<Rev, Rev | undefined>;
}

export interface StoredRebaseState extends RebaseState {
  /** The destinations of all changesets. hg allows a different one for each. */
  readonly destinations: ReadonlySet<Rev>;
  /** What hg has begun and shoal cannot continue, if anything. */
  readonly unsupported: string | undefined;
}

const FILE = 'rebasestate';
const TO_DO = '-1';

/** Returns `broken` if the file is truncated, or names a changeset that is gone. */
export function readRebaseState(repo: Repo): StoredRebaseState | 'broken' | undefined {
  const bytes = readIfExists(join(repo.layout.hg, FILE));
  if (!bytes) return undefined;
  const revOf = (hex = '') => (isNode(hex) ? repo.store.changelog.find(hex) : undefined);
  const [original, , outside, collapse, keep, keepBranches, bookmark, ...lines] = decodeText(bytes).split('\n');
  const results: RebaseState['results'] = new Map();
  const destinations = new Set<Rev>();
  for (const fields of lines.filter(Boolean).map((line) => line.split(':'))) {
    const [source, result, destination] = fields.map((hex) => revOf(hex));
    if (source === undefined || destination === undefined || (result === undefined && fields[1] !== TO_DO))
      return 'broken';
    results.set(source, result);
    destinations.add(destination);
  }
  const [originalParent, [destination]] = [revOf(original), destinations];
  if (originalParent === undefined || destination === undefined) return 'broken';
  return {
    originalParent,
    destination,
    destinations,
    keep: keep === '1',
    keepBranches: keepBranches === '1',
    collapse: collapse === '1' ? { outside: revOf(outside) ?? NULL_REV } : undefined,
    bookmark: bookmark || undefined,
    results,
    unsupported: destinations.size > 1 ? 'several destinations' : undefined,
  };
}

export function writeRebaseState(repo: Repo, state: RebaseState): void {
  const hex = (rev: Rev | undefined) => (rev === undefined ? TO_DO : repo.store.changelog.node(rev));
  const head = [
    hex(state.originalParent),
    '',
    hex(state.collapse?.outside ?? NULL_REV),
    ...[state.collapse, state.keep, state.keepBranches].map((on) => Number(Boolean(on))),
    state.bookmark ?? '',
  ];
  const lines = [...state.results].map(([source, result]) => [source, result, state.destination].map(hex).join(':'));
  repo.resources.hasWritten = true;
  writeAtomically(join(repo.layout.hg, FILE), encodeText(`${[...head, ...lines].join('\n')}\n`));
}

export function clearRebaseState(repo: Repo): void {
  fs.rmSync(join(repo.layout.hg, FILE), { force: true });
}

/** The changesets that got a new place, oldest first. One that was `dropped` became empty, and has no successor. */
export function movedChangesets(state: RebaseState): { source: Rev; result: Rev; dropped: boolean }[] {
  const taken = new Set([state.destination]);
  return [...state.results]
    .sort(([a], [b]) => a - b)
    .flatMap(([source, result]) => {
      if (result === undefined) return [];
      const dropped = taken.has(result);
      taken.add(result);
      return result === source ? [] : { source, result, dropped };
    });
}

export function rebaseProgress(repo: Repo): { done: number; remaining: number } | 'broken' | undefined {
  const state = readRebaseState(repo);
  if (typeof state !== 'object') return state;
  const done = [...state.results.values()].filter((result) => result !== undefined).length;
  return { done, remaining: state.results.size - done };
}
