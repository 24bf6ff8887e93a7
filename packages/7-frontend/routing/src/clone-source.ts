import { resolve } from 'node:path';
import type { Args } from '@shoal/arguments';
import { type Config, isRoot } from '@shoal/config';
import { isShoalError, readLayout } from '@shoal/core';
import { RequirementsFile, refuseUnsupported } from '@shoal/repo';

const SHALLOW_OR_SPARSE = ['shallow', 'include', 'exclude', 'enable-profile'];

/**
 * What keeps shoal from reading the folder that `clone` names. hg copies a folder with hard links, so its clone costs
 * little although it is not shallow.
 */
export function cloneSourceFeature(args: Args, config: Config): string | undefined {
  const root = resolve(config.cwd, args.operands[0] ?? '');
  if (SHALLOW_OR_SPARSE.some((flag) => args.has(flag) || args.value(flag)) || !isRoot(root)) return undefined;
  try {
    new RequirementsFile(readLayout(root)).read();
    refuseUnsupported({ root, config });
    return undefined;
  } catch (error) {
    if (!isShoalError(error)) throw error;
    return error.hgFeature;
  }
}
