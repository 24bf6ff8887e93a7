import { ignoringError, ignoringIoErrors, type Rev } from '@shoal/core';
import { printChangesets } from '@shoal/format';
import { activeBookmark, workingBranch } from '@shoal/history';
import type { Invocation } from '@shoal/invocation';
import { listOf } from '@shoal/query';
import { otherWorkingCopies, type Repo } from '@shoal/repo';
import type { Outcome } from '@shoal/undo';
import { DirstateFile } from '@shoal/worktree';
import { selectSmartlog } from './select.ts';

const TEMPLATE = `{separate("  ",
  label("log.changeset changeset.{phase}", "{rev}:{node|short}"),
  ifeq(phase, "draft", "", label("log.phase", phase)),
  ifeq(branch, "default", "", label("log.branch", branch)),
  join(bookmarks % "{label('log.bookmark', bookmark)}{ifeq(bookmark, current, '*')}", " "),
  label("log.user", author|user),
  label("log.date", date|shortdate),
  join(workingcopies % "[{workingcopy}]", " ")
)}\\n{label("log.summary", desc|firstline)}\\n\\n`;

export interface SmartlogOptions {
  readonly template: string | undefined;
  readonly everyone?: boolean;
  /** For a preview: what to draw in place of the present. */
  readonly outcome?: Outcome;
}

export async function printSmartlog(invocation: Invocation, repo: Repo, options: SmartlogOptions): Promise<void> {
  const { template = TEMPLATE, everyone = false, outcome } = options;
  const parents = outcome?.position.parents.map((node) => repo.store.changelog.rev(node)) ?? repo.workingParents();
  const { branch, bookmark = '' } = outcome?.position ?? {
    branch: workingBranch(repo),
    bookmark: activeBookmark(repo),
  };
  const others = otherParents(repo);
  const { revs, edgesOf } = selectSmartlog(repo, {
    checkedOut: [...parents, ...others.map(({ rev }) => rev)],
    branch,
    without: outcome?.without ?? new Set(),
    everyone,
  });
  const rootsAt = (rev: Rev) => others.flatMap((other) => (other.rev === rev ? other.root : []));
  invocation.terminal.page('smartlog');
  await printChangesets(invocation, repo, revs, {
    template,
    graph: !/^json\b/.test(template),
    edgesOf,
    workingParents: outcome && parents,
    fieldsOf: (rev) => ({
      workingcopies: listOf('workingcopy', rootsAt(rev)),
      ...(template === TEMPLATE && { current: bookmark }),
    }),
  });
}

function otherParents(repo: Repo): { readonly rev: Rev; readonly root: string }[] {
  return otherWorkingCopies(repo.layout).flatMap((layout) => {
    using dirstate = new DirstateFile(layout);
    const nodes = ignoringIoErrors(() => ignoringError('corrupt', () => dirstate.parents())) ?? [];
    return nodes.flatMap((node) => repo.store.changelog.find(node) ?? []).map((rev) => ({ rev, root: layout.root }));
  });
}
