import fs from 'node:fs';
import { resolve } from 'node:path';
import type { Config } from '@shoal/config';
import { layoutOf, ShoalError } from '@shoal/core';
import { configuredFormat, configuredStorage, createRepository, TREE_MANIFESTS } from '@shoal/repo';
import { NewFolder } from './folder.ts';

/** Creates an empty repository that is not shallow. The folder may already hold files. */
export function init(destination: string, config: Config): void {
  const folder = resolve(config.cwd, destination);
  if (fs.existsSync(layoutOf(folder).hg)) throw new ShoalError('input', `repository ${destination} already exists`);
  const trees = config.get('experimental.treemanifest') ? [TREE_MANIFESTS] : [];
  const requirements = [...configuredFormat(config), ...configuredStorage(config), ...trees];
  using unfinished = new NewFolder(folder);
  createRepository(layoutOf(unfinished.root), requirements);
  unfinished.keep();
}
