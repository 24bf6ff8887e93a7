import { basename } from 'node:path';
import { type Rev, ShoalError, shortNode } from '@shoal/core';
import { firstLine } from '@shoal/query';
import type { Repo } from '@shoal/repo';

/** Fills in the `%` fields of a name that output goes to: those of the revision, and the command's `own`. */
export function outputName(format: string, repo: Repo, rev: Rev, own: Readonly<Record<string, string>> = {}): string {
  const { changelog } = repo.store;
  const fields: Record<string, string> = {
    '%': '%',
    H: changelog.node(rev),
    h: shortNode(changelog.node(rev)),
    R: String(rev),
    r: String(rev),
    // Each byte counts, and only ASCII is kept.
    m: firstLine(changelog.read(rev).description).replace(/\W/gu, (char) => '_'.repeat(Buffer.byteLength(char))),
    b: basename(repo.root),
    ...own,
  };
  return format.replace(/%(.?)/gs, (spec, letter: string) => {
    const field = fields[letter];
    if (field === undefined) throw new ShoalError('input', `invalid format spec '${spec}' in output filename`);
    return field;
  });
}
