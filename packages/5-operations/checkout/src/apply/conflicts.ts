/** Records a plan's file merges in the merge state, and then merges the files. */

import {
  type Context,
  checkpoint,
  type FileFlag,
  isNode,
  NULL_NODE,
  NULL_REV,
  pathToText,
  type RepoPath,
  type Rev,
} from '@shoal/core';
import {
  type FileMerge,
  type FileMergeOutcome,
  type MergeSide,
  mergeFile,
  removeFile,
  replaceWorkingFile,
} from '@shoal/filemerge';
import { readContents } from '@shoal/files';
import type { FileConflict, MergeState, Repo } from '@shoal/repo';
import { flagOfMode, StatSnapshot } from '@shoal/worktree';
import type { UpdateCounts } from '../counts.ts';
import type { MergeAction } from '../plan/actions.ts';
import { explainAction } from '../plan/explain.ts';
import type { LocalFiles } from '../prepare/local-files.ts';
import type { DirstateRecorder } from './dirstate-recorder.ts';

export interface MergeSession {
  readonly state: MergeState;
  readonly recorder: DirstateRecorder;
  /** The changeset that conflict markers name for the local side. */
  readonly localRev: Rev;
  readonly tool: string | undefined;
  /** The plan's reasons for the merges, which `resolve` no longer has. */
  readonly actions?: ReadonlyMap<RepoPath, MergeAction>;
}

const ANCESTOR_KEY = 'ancestorlinknode';

/**
 * Records each file merge as unresolved and saves its local version. The working file is left whole and under its new
 * name, as an unresolved merge leaves it.
 */
export async function recordConflicts(
  repo: Repo,
  local: LocalFiles,
  merges: readonly (readonly [RepoPath, MergeAction])[],
  { state, recorder }: MergeSession,
  context: Context,
): Promise<void> {
  for (const [path, action] of merges) {
    const localPath = action.local ?? path;
    const { stats } = local.get(localPath);
    if (action.local) {
      context.emit({ kind: 'debug', text: ` preserving ${pathToText(localPath)} for resolve of ${pathToText(path)}` });
      repo.mergeState.saveLocalVersion(localPath, local.read(localPath));
    }
    state.conflicts.set(path, {
      kind: 'file',
      resolved: false,
      local: {
        path: localPath,
        flag: action.local && stats ? flagOfMode(stats.mode) : '',
        exists: action.local !== undefined,
      },
      base: action.base ?? { path: localPath, node: NULL_NODE },
      other: action.other ?? { path, node: NULL_NODE },
    });
    const ancestor = repo.store.changelog.node(action.base ? action.baseRev : NULL_REV);
    state.extras.set(path, new Map([...(state.extras.get(path) ?? []), [ANCESTOR_KEY, ancestor]]));
  }
  if (state.extras.size > 0) repo.mergeState.write(state);

  const vacated = merges.flatMap(([path, action]) => (action.moves && action.local !== path && action.local) || []);
  for (const path of vacated) context.emit({ kind: 'note', text: `removing ${pathToText(path)}` });
  repo.workingCopy.remove(vacated);
  for (const [path, action] of merges) {
    const conflict = state.conflicts.get(path);
    if (conflict?.kind !== 'file') continue;
    if (action.local && action.local !== path) {
      replaceWorkingFile(repo, path, {
        contents: repo.mergeState.localVersion(action.local),
        flag: conflict.local.flag,
      });
    } else if (!action.local && action.other) {
      replaceWorkingFile(repo, path, {
        contents: await readContents(repo, action.other, context),
        flag: action.other.flag,
      });
    }
    recorder.merged(path, action);
    recordChangeDelete(repo, path, conflict, state, recorder);
  }
}

/** Merges the files that `recordConflicts` recorded, and updates `counts` after each one. */
export async function mergeConflicts(
  repo: Repo,
  session: MergeSession,
  counts: { -readonly [Name in keyof UpdateCounts]: number },
  context: Context,
): Promise<void> {
  const paths = [...session.state.conflicts.keys()];
  const recorded = new StatSnapshot(repo.workingCopy, paths);
  try {
    for (const path of paths) {
      await checkpoint(context.signal);
      // A merge starts from the saved version, so it would lose an edit that the user made to this file while a tool
      // ran on another.
      if (recorded.written([path]).length > 0) {
        context.emit({
          kind: 'warning',
          text: `warning: ${pathToText(path)} changed during the merge, so it is left unresolved`,
        });
        continue;
      }
      const action = session.actions?.get(path);
      if (action) context.emit({ kind: 'debug', text: explainAction(path, action, true) });
      session.state.extras.get(path)?.set('merged', 'yes');
      const outcome = await mergeConflict(repo, path, session, context);
      if (outcome === 'halted') return;
      if (outcome === 'unresolved') continue;
      counts.unresolved--;
      counts[outcome === 'identical' ? 'updated' : outcome === 'removed' ? 'removed' : 'merged']++;
    }
  } finally {
    if (paths.length > 0) repo.mergeState.write(session.state);
  }
}

/**
 * Merges one file from its saved versions, whatever the working file holds. `removed` means that a local file was
 * deleted.
 */
export async function mergeConflict(
  repo: Repo,
  path: RepoPath,
  session: MergeSession,
  context: Context,
): Promise<FileMergeOutcome | 'identical' | 'removed'> {
  const { state, recorder } = session;
  const conflict = state.conflicts.get(path);
  if (conflict?.kind !== 'file' || conflict.resolved) return 'merged';
  const merge = await loadVersions(repo, path, conflict, session, context);
  const { local, other } = merge;
  if (local.contents) replaceWorkingFile(repo, path, { contents: local.contents, flag: local.flag });
  if (local.contents && other.contents?.equals(local.contents)) {
    state.conflicts.delete(path);
    return 'identical';
  }

  const outcome = await mergeFile(repo, merge, context);
  conflict.resolved = outcome === 'merged' || outcome === 'deleted';
  if (outcome !== 'deleted') {
    recordChangeDelete(repo, path, conflict, state, recorder);
    return outcome;
  }
  removeFile(repo.workingCopy, path);
  if (local.contents) recorder.removed(path);
  else recorder.forgot(path);
  return local.contents ? 'removed' : outcome;
}

function recordChangeDelete(
  repo: Repo,
  path: RepoPath,
  conflict: FileConflict,
  state: MergeState,
  recorder: DirstateRecorder,
): void {
  if (!conflict.local.exists) recorder.got(path);
  else if (conflict.other.node === NULL_NODE) {
    recorder.kept(path, repo.manifest(repo.store.changelog.rev(state.local)).get(path) !== undefined);
  }
}

async function loadVersions(
  repo: Repo,
  path: RepoPath,
  conflict: FileConflict,
  { state, localRev, tool }: MergeSession,
  context: Context,
): Promise<FileMerge> {
  const { changelog } = repo.store;
  const [localLabel = 'local', otherLabel = 'other', baseLabel = 'base'] = state.labels;
  const committed = async (side: 'base' | 'other', rev: Rev, label: string): Promise<MergeSide> => {
    const key = conflict[side];
    const contents = key.node === NULL_NODE ? undefined : await readContents(repo, key, context);
    return { path: key.path, contents, flag: repo.manifest(rev).get(key.path)?.flag ?? '', rev, label };
  };
  const ancestor = state.extras.get(path)?.get(ANCESTOR_KEY) ?? '';
  const base = await committed('base', isNode(ancestor) ? changelog.rev(ancestor) : NULL_REV, baseLabel);
  const other = await committed('other', changelog.rev(state.other), otherLabel);
  const { exists, flag, path: localPath } = conflict.local;
  const local = {
    path: localPath,
    contents: exists ? repo.mergeState.localVersion(localPath) : undefined,
    flag: exists ? mergeFlags(flag, base, other, context) : flag,
    rev: localRev,
    label: localLabel,
  };
  return { path, local, base, other, tool };
}

export function mergeFlags(local: FileFlag, base: MergeSide, other: MergeSide, context: Context): FileFlag {
  if ([local, base.flag, other.flag].includes('l') || local === other.flag) return local;
  if (base.contents) return local === base.flag ? other.flag : local;
  const text = `warning: cannot merge flags for ${pathToText(base.path)} without common ancestor - keeping local flags`;
  context.emit({ kind: 'warning', text });
  return local;
}
