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

/** The clone that the command needs, not yet opened, and its settings, which from now on are the terminal's too. */
export function locateClone(invocation: Invocation): { readonly root: string; readonly config: Config } {
  const root = locateRoot(invocation);
  if (root === undefined)
    throw new ShoalError('not-found', `no repository found in '${invocation.cwd}' (.hg not found)`);
  const config = invocation.config.withRepository(root);
  invocation.terminal.configure(config);
  return { root, config };
}
