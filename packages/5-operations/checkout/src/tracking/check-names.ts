/** The checks that a name passes before it is tracked. */

import type { Config } from '@shoal/config';
import { type Context, parentPath, pathToText, type RepoPath, ROOT_PATH, ShoalError } from '@shoal/core';
import { auditPath, type DirstateEntries, isTracked } from '@shoal/worktree';
import { warn } from './edit.ts';

const WINDOWS_DEVICE = /^(con|prn|aux|nul|com[1-9]|lpt[1-9])(?=\.|$)/i;

/** Refuses a name that no manifest can hold. `ui.portablefilenames` decides about a name that is invalid on Windows. */
export function checkName(config: Config, path: RepoPath, context: Context): void {
  const text = pathToText(path);
  if (/[\r\n]/.test(text)) {
    throw new ShoalError('input', `'\\n' and '\\r' disallowed in filenames: '${JSON.stringify(text).slice(1, -1)}'`);
  }
  auditPath(path);
  const problem = text.split(/[/\\]/).map(problemOnWindows).find(Boolean);
  if (problem) reportUnportable(config, `${problem}: ${/^[\w./+-]+$/.test(text) ? text : `'${text}'`}`, context);
}

/** Applies `ui.portablefilenames` to new names that differ from another name only in case. */
export function checkCase(
  config: Config,
  entries: DirstateEntries,
  paths: readonly RepoPath[],
  context: Context,
): void {
  const fresh = paths.filter((path) => !entries.has(path));
  if (fresh.length === 0) return;
  const fold = (path: RepoPath) => pathToText(path).toLowerCase();
  const taken = new Set(Array.from(entries.keys(), fold));
  for (const path of fresh) {
    if (taken.has(fold(path)))
      reportUnportable(config, `possible case-folding collision for ${pathToText(path)}`, context);
    taken.add(fold(path));
  }
}

/** Refuses paths that would be tracked both as a file and as a folder. */
export function refuseClashes(entries: DirstateEntries, paths: readonly RepoPath[]): void {
  const fresh = new Set(paths.filter((path) => !isTracked(entries.get(path))));
  if (fresh.size === 0) return;
  for (const path of fresh) {
    const file = folderAbove(path, (folder) => isTracked(entries.get(folder)));
    if (file)
      throw new ShoalError('state', `file '${pathToText(file)}' in dirstate clashes with '${pathToText(path)}'`);
  }
  let cleared = ROOT_PATH;
  for (const path of entries.keys()) {
    if (parentPath(path) === cleared) continue;
    const folder = folderAbove(path, (above) => fresh.has(above));
    if (!folder) cleared = parentPath(path);
    else if (isTracked(entries.get(path))) {
      throw new ShoalError('state', `directory '${pathToText(folder)}' already in dirstate`);
    }
  }
}

function folderAbove(path: RepoPath, test: (folder: RepoPath) => boolean): RepoPath | undefined {
  const folder = parentPath(path);
  if (folder === ROOT_PATH) return undefined;
  return test(folder) ? folder : folderAbove(folder, test);
}

function problemOnWindows(name: string): string | undefined {
  const reserved = /[:*?"<>|]/.exec(name)?.[0] ?? WINDOWS_DEVICE.exec(name)?.[0];
  if (reserved) return `filename contains '${reserved}', which is reserved on Windows`;
  const control = [...name].find((char) => char < ' ');
  if (control) return `filename contains '${JSON.stringify(control).slice(1, -1)}', which is invalid on Windows`;
  return /[. ]$/.test(name) ? `filename ends with '${name.at(-1)}', which is not allowed on Windows` : undefined;
}

function reportUnportable(config: Config, problem: string, context: Context): void {
  const policy = config.get('ui.portablefilenames');
  if (policy === 'abort') throw new ShoalError('input', problem);
  if (policy === 'warn' || policy === 'true') warn(context, `warning: ${problem}`);
}
