/**
 * `.hg/shelvedstate` says that an unshelve stopped at conflicts. After the line `2` it has lines `key=value`:
 *
 *     name              the shelf
 *     originalwctx      the working copy's parent before
 *     pendingctx        a temporary changeset of the changes that were uncommitted then, or else the same
 *     parents           the working copy's two parents now
 *     nodestoremove     the temporary changesets
 *     branchtorestore   keep (keep | nokeep)   activebook
 *     interactive       `interactive`, if the user is to choose among the changes once they are merged
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { encodeText, isNode, type Node, ShoalError, writeAtomically } from '@shoal/core';
import { type Repo, readLines } from '@shoal/repo';

export interface UnshelveState {
  readonly name: string;
  readonly original: Node;
  readonly pending: Node;
  readonly shelf: Node;
  readonly temporary: readonly Node[];
  readonly branch: string | undefined;
  readonly keep: boolean;
  readonly interactive: boolean;
  readonly bookmark: string | undefined;
}

const FILE = 'shelvedstate';
const VERSION = '2';
const NO_BOOKMARK = ':no-active-bookmark';

export function writeUnshelveState(repo: Repo, state: UnshelveState): void {
  const fields = {
    name: state.name,
    originalwctx: state.original,
    pendingctx: state.pending,
    parents: `${state.pending} ${state.shelf}`,
    nodestoremove: state.temporary.join(' '),
    branchtorestore: state.branch ?? '',
    keep: state.keep ? 'keep' : 'nokeep',
    activebook: state.bookmark ?? NO_BOOKMARK,
    ...(state.interactive && { interactive: 'interactive' }),
  };
  const lines = [VERSION, ...Object.entries(fields).map(([key, value]) => `${key}=${value}`)];
  writeAtomically(join(repo.layout.hg, FILE), encodeText(`${lines.join('\n')}\n`));
}

export function readUnshelveState(repo: Repo): UnshelveState | undefined {
  const file = join(repo.layout.hg, FILE);
  if (!fs.existsSync(file)) return undefined;
  const [version, ...lines] = readLines(file);
  const field = (key: string) => lines.find((line) => line.startsWith(`${key}=`))?.slice(key.length + 1) || undefined;
  const nodes = (key: string) => field(key)?.split(' ').filter(isNode) ?? [];
  const [name, [original], [pending], [, shelf]] = [
    field('name'),
    nodes('originalwctx'),
    nodes('pendingctx'),
    nodes('parents'),
  ];
  if (version !== VERSION) {
    throw new ShoalError('unsupported', 'this unshelve was begun in a way that only hg can finish', {
      hint: "use 'hg unshelve --continue' or 'hg unshelve --abort'",
      hgFeature: 'this unshelve',
    });
  }
  if (!name || !original || !pending || !shelf) {
    throw new ShoalError('corrupt', 'corrupted shelved state file', {
      hint: `the shelf is unharmed; remove ${file} to go on`,
    });
  }
  const bookmark = field('activebook');
  return {
    name,
    original,
    pending,
    shelf,
    temporary: nodes('nodestoremove'),
    branch: field('branchtorestore'),
    keep: field('keep') === 'keep',
    interactive: field('interactive') === 'interactive',
    bookmark: bookmark === NO_BOOKMARK ? undefined : bookmark,
  };
}

export function clearUnshelveState(repo: Repo): void {
  fs.rmSync(join(repo.layout.hg, FILE), { force: true });
}
