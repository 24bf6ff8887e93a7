/** `.hg/sparse` holds the clone's own rules. `.hg/tempsparse` lists, one on each line, files that are checked out for now. */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Context, pathFromLatin1, type RepoPath, readIfExists, writeAtomically } from '@shoal/core';
import { formatSparse, type SparseRules } from '@shoal/match';
import { enableExtension, type Repo, SPARSE, setRequirement } from '@shoal/repo';

export const RULES_FILE = '.hg/sparse';
const TEMPORARY_FILE = '.hg/tempsparse';

export function readRulesText({ root }: Repo): Buffer | undefined {
  return readIfExists(join(root, RULES_FILE));
}

/** Makes the clone a sparse one, which stock hg opens only with its extension on. */
export function writeRules({ root, hgFolder }: Repo, rules: SparseRules): void {
  enableExtension(hgFolder, 'sparse');
  writeAtomically(join(root, RULES_FILE), formatSparse(rules));
  setRequirement(hgFolder, SPARSE, true);
}

export function temporaryFiles({ root }: Repo): RepoPath[] {
  const text = readIfExists(join(root, TEMPORARY_FILE))?.toString('latin1') ?? '';
  return text.split('\n').filter(Boolean).map(pathFromLatin1);
}

export function includeForNow(repo: Repo, paths: readonly RepoPath[], purpose: string, context: Context): void {
  if (paths.length === 0) return;
  setTemporaryFiles(repo, [...temporaryFiles(repo), ...paths]);
  context.emit({
    kind: 'status',
    text: `temporarily included ${paths.length} file(s) in the sparse checkout ${purpose}`,
  });
}

export function setTemporaryFiles({ root }: Repo, paths: readonly RepoPath[]): void {
  const file = join(root, TEMPORARY_FILE);
  if (paths.length === 0) fs.rmSync(file, { force: true });
  else writeAtomically(file, Buffer.from([...new Set(paths)].sort().join('\n'), 'latin1'));
}
