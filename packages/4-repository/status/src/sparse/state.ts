/**
 * `.hg/sparse` holds the clone's own rules. `.hg/tempsparse` lists the temporarily included files, one on each line.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import {
  type Context,
  pathFromLatin1,
  type RepoLayout,
  type RepoPath,
  readIfExists,
  writeAtomically,
} from '@shoal/core';
import { formatSparse, type SparseRules } from '@shoal/match';
import { enableExtension, type Repo, SPARSE } from '@shoal/repo';

const RULES_FILE = 'sparse';
const TEMPORARY_FILE = 'tempsparse';

export function readSparseFile(layout: RepoLayout): Buffer | undefined {
  return readIfExists(join(layout.hg, RULES_FILE));
}

/** Also marks the clone as sparse, and enables the extension that stock hg then needs to open it. */
export function writeSparseRules({ layout, requirements }: Repo, rules: SparseRules): void {
  enableExtension(layout, 'sparse');
  writeAtomically(join(layout.hg, RULES_FILE), formatSparse(rules));
  requirements.set(SPARSE, true);
}

export function temporaryFiles(layout: RepoLayout): RepoPath[] {
  const text = readIfExists(join(layout.hg, TEMPORARY_FILE))?.toString('latin1') ?? '';
  return text.split('\n').filter(Boolean).map(pathFromLatin1);
}

export function includeTemporarily(repo: Repo, paths: readonly RepoPath[], purpose: string, context: Context): void {
  if (paths.length === 0) return;
  setTemporaryFiles(repo.layout, [...temporaryFiles(repo.layout), ...paths]);
  context.emit({
    kind: 'status',
    text: `temporarily included ${paths.length} file(s) in the sparse checkout ${purpose}`,
  });
}

export function setTemporaryFiles(layout: RepoLayout, paths: readonly RepoPath[]): void {
  const file = join(layout.hg, TEMPORARY_FILE);
  if (paths.length === 0) fs.rmSync(file, { force: true });
  else writeAtomically(file, Buffer.from([...new Set(paths)].sort().join('\n'), 'latin1'));
}
