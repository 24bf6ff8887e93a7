import fs from 'node:fs';
import { resolve } from 'node:path';
import { type Config, expandPath, findRoot, isRoot } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import type { Invocation } from './invocation.ts';

/** The clone that `-R` names, or else the one around the current folder. */
export function findClone(named: string | undefined, config: Config): string | undefined {
  if (named === undefined) return findRoot(config.cwd);
  const folder = resolve(config.cwd, config.paths(named)[0]?.location ?? expandPath(named, config.env));
  if (!isRoot(folder)) throw new ShoalError('not-found', `repository ${named} not found`, { exitKind: 'general' });
  return fs.realpathSync(folder);
}

export function locateRoot({ args, config }: Invocation): string | undefined {
  return findClone(args.value('repository'), config);
}

/** The clone's root, if there is a clone, and the settings with its hgrc. */
export function locateSettings(invocation: Invocation): { readonly root: string | undefined; readonly config: Config } {
  const root = locateRoot(invocation);
  return { root, config: invocation.settings.in(root) };
}

/** Like `locateSettings`, but it fails outside a clone, and configures the terminal with the clone's settings. */
export function locateClone(invocation: Invocation): { readonly root: string; readonly config: Config } {
  const { root, config } = locateSettings(invocation);
  if (root === undefined)
    throw new ShoalError('not-found', `no repository found in '${invocation.cwd}' (.hg not found)`, {
      exitKind: 'general',
    });
  invocation.terminal.configure(config);
  return { root, config };
}
