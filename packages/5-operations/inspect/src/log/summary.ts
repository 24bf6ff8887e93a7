import fs from 'node:fs';
import { join } from 'node:path';
import type { Rev } from '@shoal/core';
import {
  activeBookmark,
  DRAFT,
  type Instability,
  obsolescenceOf,
  openHeads,
  PHASE_NAMES,
  Phases,
  SECRET,
  visibleView,
  workingBranch,
} from '@shoal/history';
import { WORKING_REV } from '@shoal/query';
import { unresolvedFiles } from '@shoal/repo';
import { ancestors } from '@shoal/revlog';
import { workingStatus } from '@shoal/status';
import type { LogContext } from './context.ts';

type FileKind = 'modified' | 'added' | 'removed' | 'renamed' | 'copied' | 'deleted' | 'unknown' | 'unresolved';

/** The state of a working copy. */
export interface WorkingCopySummary {
  readonly parents: readonly Rev[];
  readonly branch: string;
  readonly activeBookmark: string | undefined;
  readonly files: Readonly<Record<FileKind, number>>;
  /** What is special about the next commit, in hg's words: `merge`, `new branch`, `clean`, `secret`, ... */
  readonly remarks: readonly string[];
  /** The changesets of the branch that the working copy lacks. */
  readonly behind: number;
  readonly branchHeads: readonly Rev[];
  readonly phases: { readonly draft: number; readonly secret: number };
  readonly unstable: readonly (readonly [Instability, count: number])[];
}

export async function summarize(log: LogContext): Promise<WorkingCopySummary> {
  const { repo } = log;
  const parents = log.parents(WORKING_REV);
  const [p1] = parents;
  const branch = workingBranch(repo);
  const view = visibleView(repo);
  const allHeads = view.branchHeads().get(branch) ?? [];
  const heads = openHeads(repo, allHeads);
  const files = await countFiles(log);
  const phases = new Phases(repo);

  const isUnfinished = (name: string) => fs.existsSync(join(repo.layout.hg, name));
  const situations = {
    'interrupted update': isUnfinished('updatestate'),
    merge: parents.length > 1,
    'new branch': branch !== repo.store.changelog.read(p1).branch,
    'head closed': log.changeset(p1).closesBranch && allHeads.includes(p1),
    clean: files.modified + files.added + files.removed + files.renamed + files.copied === 0,
    'new branch head': !heads.includes(p1),
  };
  const inherited = Math.max(...parents.map((rev) => phases.of(rev)));
  const remarks = [
    isUnfinished('graftstate') && 'graft in progress',
    Object.entries(situations).find(([, applies]) => applies)?.[0],
    inherited > PHASE_NAMES.indexOf(repo.config.get('phases.new-commit')) && PHASE_NAMES[inherited],
  ].flatMap((remark) => remark || []);

  const unpublished = [...phases.unpublished()].filter((rev) => view.has(rev));
  const draft = unpublished.filter((rev) => phases.of(rev) === DRAFT).length;
  return {
    parents,
    branch,
    activeBookmark: activeBookmark(repo),
    files,
    remarks,
    behind: [...ancestors(repo.store.changelog, heads, parents)].length,
    branchHeads: heads,
    phases: { draft, secret: unpublished.filter((rev) => phases.of(rev) === SECRET).length },
    unstable: (['orphan', 'content-divergent', 'phase-divergent'] as const).map((kind) => [
      kind,
      obsolescenceOf(repo)[kind].size,
    ]),
  };
}

async function countFiles({ repo, context }: LogContext): Promise<WorkingCopySummary['files']> {
  const status = await workingStatus(repo, { unknown: true }, context);
  const [added, removed] = [new Set(status.added), new Set(status.removed)];
  let [renamed, copied] = [0, 0];
  for (const [path, { copySource }] of repo.dirstate.read().entries.nonNormal()) {
    if (copySource === undefined) continue;
    added.delete(path);
    if (removed.delete(copySource)) renamed++;
    else copied++;
  }
  return {
    modified: status.modified.length,
    added: added.size,
    removed: removed.size,
    renamed,
    copied,
    deleted: status.deleted.length,
    unknown: status.unknown.length,
    unresolved: unresolvedFiles(repo.mergeState.read()).length,
  };
}
