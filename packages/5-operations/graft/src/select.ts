/** Leaves out of a graft the changesets that the working copy's history has already, in one form or another. */
import { type Context, isNode, type Rev, shortNode } from '@shoal/core';
import { commonAncestor, visibleView } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import { ancestors, ancestorTest } from '@shoal/revlog';

const SHORT_DIGITS = 12;

export function nameOf({ store: { changelog } }: Repo, rev: Rev): string {
  return `${rev}:${shortNode(changelog.node(rev))}`;
}

export function withoutDuplicates(repo: Repo, revs: readonly Rev[], context: Context): Rev[] {
  const { changelog } = repo.store;
  const [parent] = repo.workingParents();
  const wanted = new Set(revs);
  const skip = (rev: Rev | undefined, text: (name: string) => string) => {
    if (rev !== undefined && wanted.delete(rev))
      context.emit({ kind: 'warning', text: `skipping ${text(nameOf(repo, rev))}` });
  };
  const isAncestor = ancestorTest(changelog, [parent]);
  for (const rev of revs.filter(isAncestor)) skip(rev, (name) => `ancestor revision ${name}`);
  if (wanted.size === 0) return [];

  const sourceOf = (rev: Rev) => changelog.read(rev).extra.get('source');
  /** Each wanted changeset, under its own node and under that of its source. */
  const byIdentity = new Map<string | undefined, Rev>();
  for (const rev of wanted)
    for (const node of [changelog.node(rev), sourceOf(rev)]) if (node) byIdentity.set(node, rev);

  const view = visibleView(repo);
  const fork = [...wanted].reduce((a, b) => commonAncestor(repo, a, b));
  for (const present of [...ancestors(changelog, [parent], [fork])].reverse()) {
    const [source, here] = [sourceOf(present), nameOf(repo, present)];
    if (source === undefined || !byIdentity.has(source)) {
      skip(
        byIdentity.get(changelog.node(present)),
        (name) => `already grafted revision ${name} (was grafted from ${here})`,
      );
      continue;
    }
    const origin = isNode(source) ? view.find(source) : undefined;
    const described =
      origin === undefined ? `unknown origin ${source.slice(0, SHORT_DIGITS)}` : `origin ${nameOf(repo, origin)}`;
    if (origin !== undefined && wanted.has(origin))
      skip(origin, (name) => `revision ${name} (already grafted to ${here})`);
    else skip(byIdentity.get(source), (name) => `already grafted revision ${name} (${here} also has ${described})`);
  }
  return [...wanted];
}
