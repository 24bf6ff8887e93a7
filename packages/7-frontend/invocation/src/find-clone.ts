import fs from 'node:fs';
import { resolve } from 'node:path';
import { type Config, expandPath, findRoot, isRoot } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import type { Invocation } from './invocation.ts';

/** The clone that `-R` names, or else the one around the current folder. */
export function findClone(named: string | undefined, config: Config): string | undefined {
  if (named === undefined) return findRoot(config.cwd);
  const folder = resolve(config.cwd, config.paths(named)[0]?.location ?? expandPath(named, config.env));
  if (!isRoot(folder)) throw new ShoalError('not-found', `repository ${named} not found`);
  return fs.realpathSync(folder);
}

export function locateRoot({ args, config }: Invocation): string | undefined {
  return findClone(args.value('repository'), config);
}

/** The clone, if there is one, and the settings that hold here. */
export function locateSettings(invocation: Invocation): { readonly root: string | undefined; readonly config: Config } {
  const root = locateRoot(invocation);
  return { root, config: invocation.settings.in(root) };
}

/** The clone that the command needs, not yet opened, and its settings, which from now on are the terminal's too. */
export function locateClone(invocation: Invocation): { readonly root: string; readonly config: Config } {
  const { root, config } = locateSettings(invocation);
  if (root === undefined)
    throw new ShoalError('not-found', `no repository found in '${invocation.cwd}' (.hg not found)`);
  invocation.terminal.configure(config);
  return { root, config };
}
