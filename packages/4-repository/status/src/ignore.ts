import fs from 'node:fs';
import { join } from 'node:path';
import { expandPath } from '@shoal/config';
import type { Context } from '@shoal/core';
import { type IgnorePattern, readIgnoreFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';

/** The patterns of `.hgignore`, and of the files that `ui.ignore` and any `ui.ignore.NAME` name. */
export function ignorePatterns({ root, config }: Repo, context: Context): IgnorePattern[] {
  const own = [join(root, '.hgignore')].filter((file) => fs.existsSync(file));
  const configured = config
    .section('ui')
    .filter(({ name, value }) => /^ignore($|\.)/.test(name) && value !== '')
    .map(({ value }) => expandPath(value, config.env));
  return readIgnoreFiles(root, [...own, ...configured], (text) => context.emit({ kind: 'warning', text }));
}
