/** `prev` and `next`. */
import { type LocalChanges, update } from '@shoal/checkout';
import { type Context, NULL_REV, type Rev, ShoalError } from '@shoal/core';
import { obsolescenceOf, PUBLIC, readBookmarks, visibleView } from '@shoal/history';
import { summarizeChangesets } from '@shoal/inspect';
import { type Repo, runOperation } from '@shoal/repo';

export interface MoveOptions {
  readonly direction: 'prev' | 'next';
  /** `Infinity` goes to the end of the stack. */
  readonly steps: number;
  /** Where the way forks, take the newest changeset. */
  readonly takesNewest: boolean;
  /** Activate the bookmark of the changeset that is reached, if it has just one. */
  readonly activatesBookmark: boolean;
  readonly localChanges: LocalChanges | undefined;
  readonly tool: string | undefined;
}

/** Moves the working copy along its stack. Returns whether it got there without conflicts. */
export function moveInStack(repo: Repo, options: MoveOptions, context: Context): Promise<boolean> {
  return runOperation(repo, { locks: 'working-copy', whenUnfinished: 'refuse' }, context, async () => {
    const { direction, steps, localChanges, tool } = options;
    const [start] = repo.workingParents();
    const neighboursOf = neighbours(repo, start, options);
    let target = start;
    for (let taken = 0; taken < steps; taken++) {
      const found = neighboursOf(target);
      if (found.length > 1 && !options.takesNewest) throw await ambiguous(repo, found, direction, context);
      const next = found.at(-1);
      if (next === undefined) break;
      target = next;
    }
    if (target === start) {
      context.emit({ kind: 'warning', text: direction === 'next' ? 'no children' : 'already at the bottom' });
      return false;
    }
    const [name, another] = [...readBookmarks(repo)].flatMap(([bookmark, rev]) => (rev === target ? bookmark : []));
    const activated = options.activatesBookmark && another === undefined ? name : undefined;
    const { unresolved } = await update(repo, { rev: `rev(${target})`, name: activated, localChanges, tool }, context);
    for (const text of (await summarizeChangesets(repo, [target], direction, context)).values())
      context.emit({ kind: 'status', text });
    return unresolved === 0;
  });
}

/** Each list is oldest first. The bottom of a stack is its first draft. */
function neighbours(repo: Repo, start: Rev, { direction, steps }: MoveOptions): (rev: Rev) => Rev[] {
  const { changelog } = repo.store;
  const view = visibleView(repo);
  if (direction === 'prev') {
    const counts = (rev: Rev) => rev !== NULL_REV && (steps < Infinity || view.phases.of(rev) !== PUBLIC);
    return (rev) =>
      changelog
        .parents(rev)
        .filter(counts)
        .sort((a, b) => a - b);
  }
  const { obsolete } = obsolescenceOf(repo);
  const children = new Map<Rev, Rev[]>();
  for (const rev of view.descendants([start])) {
    const [p1, p2] = changelog.parents(rev);
    for (const parent of p2 === NULL_REV ? [p1] : [p1, p2])
      children.set(parent, [...(children.get(parent) ?? []), rev]);
  }
  return (rev) => {
    const all = children.get(rev) ?? [];
    return all.every((child) => obsolete.has(child)) ? all : all.filter((child) => !obsolete.has(child));
  };
}

async function ambiguous(repo: Repo, revs: readonly Rev[], direction: string, context: Context): Promise<ShoalError> {
  const names = [...(await summarizeChangesets(repo, revs, direction, context)).values()];
  return new ShoalError(
    'input',
    [`there are several ${direction === 'next' ? 'children' : 'parents'}:`, ...names].join('\n  '),
    {
      hint: 'use --newest, or update to one of them',
    },
  );
}
