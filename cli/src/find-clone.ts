import fs from 'node:fs';
import { resolve } from 'node:path';
import { type Config, expandPath, findRoot, isRoot } from '@shoal/config';
import { ShoalError } from '@shoal/core';

/** The clone that `-R` names, or else the one around the current folder. */
export function findClone(named: string | undefined, config: Config): string | undefined {
  if (named === undefined) return findRoot(config.cwd);
  const folder = resolve(config.cwd, config.paths(named)[0]?.location ?? expandPath(named, config.env));
  if (!isRoot(folder)) throw new ShoalError('not-found', `repository ${named} not found`);
  return fs.realpathSync(folder);
}
