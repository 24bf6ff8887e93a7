import { basename } from 'node:path';
import { type Rev, ShoalError, shortNode } from '@shoal/core';
import { firstLine } from '@shoal/query';
import type { Repo } from '@shoal/repo';

/** Expands the `%` fields in the name of an output file. `own` has the fields that the command adds to the revision's. */
export function outputName(format: string, repo: Repo, rev: Rev, own: Readonly<Record<string, string>> = {}): string {
  const { changelog } = repo.store;
  const fields: Record<string, string> = {
    '%': '%',
    H: changelog.node(rev),
    h: shortNode(changelog.node(rev)),
    R: String(rev),
    r: String(rev),
    // As in hg, each byte that is not an ASCII letter or digit becomes an underscore.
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
