/** Every setting that shoal reads, with its type, default and help text. */

import { CACHE_SETTINGS } from './cache.ts';
import { CLONE_SETTINGS } from './clone.ts';
import { COMMIT_SETTINGS } from './commit.ts';
import { DAEMON_SETTINGS } from './daemon.ts';
import { DIFF_SETTINGS } from './diff.ts';
import { EDITING_SETTINGS } from './editing.ts';
import { EVOLUTION_SETTINGS } from './evolution.ts';
import { FORMAT_SETTINGS } from './format.ts';
import { LFS_SETTINGS } from './lfs.ts';
import { MERGE_SETTINGS } from './merge.ts';
import { QUERY_SETTINGS } from './query.ts';
import { SERVER_SETTINGS } from './server.ts';
import { TERMINAL_SETTINGS } from './terminal.ts';
import type { Setting } from './types.ts';
import { UNDO_SETTINGS } from './undo.ts';
import { WORKING_COPY_SETTINGS } from './working-copy.ts';

const table = {
  ...CACHE_SETTINGS,
  ...CLONE_SETTINGS,
  ...COMMIT_SETTINGS,
  ...DIFF_SETTINGS,
  ...DAEMON_SETTINGS,
  ...EDITING_SETTINGS,
  ...EVOLUTION_SETTINGS,
  ...FORMAT_SETTINGS,
  ...LFS_SETTINGS,
  ...MERGE_SETTINGS,
  ...QUERY_SETTINGS,
  ...SERVER_SETTINGS,
  ...TERMINAL_SETTINGS,
  ...UNDO_SETTINGS,
  ...WORKING_COPY_SETTINGS,
};

export type SettingName = keyof typeof table;
export type SettingValues = { [Name in SettingName]: ReturnType<(typeof table)[Name]['fallback']> };

/** Names that hg still reads where the present one is not set. */
export const OLDER_NAMES: { readonly [Name in SettingName]?: string } = {
  'experimental.evolution': 'experimental.stabilization',
  'experimental.narrowservebrokenellipses': 'narrow.serveellipses',
  'format.use-dirstate-v2': 'format.exp-rc-dirstate-v2',
  'rewrite.backup-bundle': 'ui.history-editing-backup',
  'ui.username': 'ui.user',
  'web.allow-pull': 'web.allowpull',
};

export const SETTINGS: { readonly [Name in SettingName]: Setting<SettingValues[Name]> } = table;
