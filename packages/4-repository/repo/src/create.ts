/** Makes new repositories, in the formats that the settings ask for. */
import fs from 'node:fs';
import { join } from 'node:path';
import type { Config } from '@shoal/config';
import { type RepoLayout, ShoalError } from '@shoal/core';
import { DIRSTATE_V2, TRACKED_HINT } from '@shoal/worktree';
import {
  ARCHIVED_PHASE,
  BOOKMARKS_IN_STORE,
  compressedWith,
  enableExtension,
  INTERNAL_PHASE,
  NODEMAP,
  SHARE_SAFE,
  SQLITE,
  streamFormats,
  writeRequirements,
  ZSTD,
} from './requirements.ts';

/** The setting that turns on each requirement, and the requirement that it builds on. */
const SWITCHES = [
  ['format.usefncache', 'fncache'],
  ['format.dotencode', 'dotencode', 'fncache'],
  ['format.usegeneraldelta', 'generaldelta'],
  ['format.generaldelta', 'generaldelta'],
  ['format.sparse-revlog', 'sparserevlog', 'generaldelta'],
  ['format.use-share-safe', SHARE_SAFE],
  ['format.use-persistent-nodemap', NODEMAP],
  ['format.use-dirstate-v2', DIRSTATE_V2],
  ['format.use-dirstate-tracked-hint', TRACKED_HINT],
  ['format.bookmarks-in-store', BOOKMARKS_IN_STORE],
  ['format.use-internal-phase', INTERNAL_PHASE],
  ['format.exp-archived-phase', ARCHIVED_PHASE],
] as const;

/** The requirements of the storage backend for a new repository that is not shallow. Revlogs need none. */
export function configuredStorage(config: Config): string[] {
  if (config.get('storage.new-repo-backend') !== 'sqlite') return [];
  return [SQLITE, compressedWith(config.get('storage.sqlite.compression'))];
}

/** The requirements of a new repository. Those that a stream clone decides are taken from `streamed`, if it is given. */
export function configuredFormat(config: Config, streamed?: readonly string[]): string[] {
  const chosen = new Set(['revlogv1', 'store', ...(usesZstd(config) ? [ZSTD] : [])]);
  for (const [setting, requirement, base] of SWITCHES)
    if (config.get(setting) && (base === undefined || chosen.has(base))) chosen.add(requirement);
  if (streamed) for (const requirement of streamFormats(chosen)) chosen.delete(requirement);
  return [...chosen, ...streamFormats(new Set(streamed))];
}

/** Whether the user has set a format that a stream clone with these requirements would overrule. */
export function overrulesSettings(config: Config, streamed: readonly string[]): boolean {
  const [wanted, got] = [configuredFormat(config), configuredFormat(config, streamed)];
  return [...SWITCHES, ['format.revlog-compression', ZSTD] as const].some(
    ([setting, requirement]) =>
      config.raw('format', setting.slice('format.'.length)) &&
      wanted.includes(requirement) !== got.includes(requirement),
  );
}

function usesZstd(config: Config): boolean {
  const wanted = config.get('format.revlog-compression');
  const engine = wanted.find((name) => name === 'zstd' || name === 'zlib');
  if (engine !== undefined) return engine === 'zstd';
  throw new ShoalError(
    'unsupported',
    `format.revlog-compression names no engine that shoal has: ${wanted.join(', ')}`,
    {
      hint: 'use zstd or zlib',
    },
  );
}

/** Makes `layout.hg` an empty repository. */
export function createRepository(layout: RepoLayout, requirements: readonly string[]): void {
  fs.mkdirSync(layout.store);
  // Scripts written for hg count on these folders.
  for (const name of ['cache', 'wcache']) fs.mkdirSync(join(layout.hg, name), { recursive: true });
  writeRequirements(layout, requirements);
  if (requirements.includes(SQLITE)) enableExtension(layout, 'sqlitestore');
}
