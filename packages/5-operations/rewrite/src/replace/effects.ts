/** Which parts of a changeset a rewrite changed, as the bits that a marker records under `ef1`. */
import type { Context, RepoPath, Rev } from '@shoal/core';
import { diff } from '@shoal/inspect';
import { matchFiles } from '@shoal/match';
import type { Repo } from '@shoal/repo';

const EFFECT = { description: 1, extras: 2, parents: 4, diff: 8, user: 16, date: 32, branch: 64 };
/** These extras say where a changeset is or came from, and not what it is. */
const UNCOUNTED_EXTRA = /^branch$|(?:^|[-_])source$/;
const CONTEXT_LINES = 3;

export async function effectFlags(repo: Repo, old: Rev, successors: readonly Rev[], context: Context): Promise<number> {
  const { changelog } = repo.store;
  const partsOf = (rev: Rev) => {
    const { description, user, date, branch, extra } = changelog.read(rev);
    const extras = [...extra].filter(([key]) => !UNCOUNTED_EXTRA.test(key));
    return new Map<number, unknown>([
      [EFFECT.description, description],
      [EFFECT.extras, extras],
      [EFFECT.parents, changelog.parents(rev)],
      [EFFECT.user, user],
      [EFFECT.date, date],
      [EFFECT.branch, branch],
    ]);
  };
  let flags = 0;
  for (const successor of successors) {
    const after = partsOf(successor);
    for (const [flag, part] of partsOf(old))
      if (JSON.stringify(part) !== JSON.stringify(after.get(flag))) flags |= flag;
    if (!(await hasSameDiff(repo, old, successor, context))) flags |= EFFECT.diff;
  }
  return flags;
}

/** Contents are read only for files that both change, from or to different revisions. Line numbers do not count. */
async function hasSameDiff(repo: Repo, a: Rev, b: Rev, context: Context): Promise<boolean> {
  const parentOf = (rev: Rev) => repo.store.changelog.parents(rev)[0];
  const changesOf = (rev: Rev) =>
    new Map(
      Array.from(
        repo.manifest(parentOf(rev)).diff(repo.manifest(rev)),
        ({ path, before, after }): [RepoPath, string] => [
          path,
          [before?.node, before?.flag, after?.node, after?.flag].join(),
        ],
      ),
    );
  const [ours, theirs] = [changesOf(a), changesOf(b)];
  if ([...ours.keys()].join('\n') !== [...theirs.keys()].join('\n')) return false;
  const unsure = [...ours].flatMap(([path, change]) => (theirs.get(path) === change ? [] : path));
  const textOf = async (rev: Rev) => {
    let text = '';
    for await (const { header, body } of diff(
      repo,
      parentOf(rev),
      rev,
      matchFiles(unsure),
      { git: true, context: CONTEXT_LINES },
      context,
    ))
      text += [...header, ...body].join('').replace(/^@@.*/gm, '@@');
    return text;
  };
  return unsure.length === 0 || (await textOf(a)) === (await textOf(b));
}
