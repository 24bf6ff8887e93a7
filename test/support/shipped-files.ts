import fs from 'node:fs';
import { join } from 'node:path';
import { PROJECT_ROOT } from './program.ts';

/** npm packs these whatever `files` says. */
const ALWAYS_SHIPPED = ['README.md', 'package.json'];

/**
 * Whether the package holds `path`, which starts at the project's root. It reads `files` in package.json, because
 * `npm pack` would build again under the other tests.
 */
export function isShipped(path: string): boolean {
  const { files }: { files: string[] } = JSON.parse(fs.readFileSync(join(PROJECT_ROOT, 'package.json'), 'utf8'));
  return [...ALWAYS_SHIPPED, ...files].some((entry) => {
    if (/[^\w./*-]|\*\*/.test(entry))
      throw new Error(`isShipped cannot read the entry ${entry} of package.json's files`);
    return new RegExp(`^${entry.replaceAll('.', '\\.').replaceAll('*', '[^/]*')}(?:/|$)`).test(path);
  });
}
