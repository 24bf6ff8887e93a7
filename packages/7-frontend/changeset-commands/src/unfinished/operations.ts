/** What `continue` and `abort` do about each operation that can stop halfway. */
import fs from 'node:fs';
import { join } from 'node:path';
import { abortMerge } from '@shoal/checkout';
import { NULL_REV, ShoalError } from '@shoal/core';
import { abortGraft, continueGraft } from '@shoal/graft';
import { abortHistedit, continueHistedit } from '@shoal/histedit';
import { type Invocation, openRepo } from '@shoal/invocation';
import { type Repo, refuseInterrupted, runOperation, unfinishedOperation } from '@shoal/repo';
import { abortUnshelve, commit, continueUnshelve } from '@shoal/rewrite';
import { abortRebase, continueRebase } from '@shoal/stack';
import { conflictCode } from '@shoal/terminal';
import { graftExitCode } from './exit-codes.ts';

interface Endings {
  /** Returns the exit code. */
  readonly resume: (repo: Repo, invocation: Invocation) => Promise<number>;
  readonly abort: (repo: Repo, context: Invocation['context']) => Promise<void>;
}

const ENDINGS: Readonly<Record<string, Endings>> = {
  rebase: {
    resume: async (repo, { context }) =>
      (await continueRebase(repo, {}, context)) === 'conflicts' ? conflictCode(repo.config) : 0,
    abort: abortRebase,
  },
  unshelve: {
    resume: (repo, { context }) => continueUnshelve(repo, undefined, context).then(() => 0),
    abort: abortUnshelve,
  },
  graft: {
    resume: async (repo, { context, terminal }) => graftExitCode(terminal, await continueGraft(repo, {}, context)),
    abort: abortGraft,
  },
  histedit: {
    resume: async (repo, { context }) =>
      (await continueHistedit(repo, context)) === 'stopped' ? conflictCode(repo.config) : 0,
    abort: abortHistedit,
  },
  merge: {
    resume: async (repo, { context }) => ((await commit(repo, {}, context)) ? 0 : 1),
    abort: abortMerge,
  },
};

/** These are under way too, and have a way on of their own. */
const WITHOUT_ENDINGS = [
  { name: 'update', file: 'updatestate', hint: "use 'shoal update' to get a consistent checkout" },
  { name: 'bisect', file: 'bisect.state', hint: "use 'shoal bisect --reset'" },
];

export function endUnfinished(invocation: Invocation, verb: 'continue' | 'abort', isDryRun: boolean): Promise<number> {
  const { context, terminal } = invocation;
  const repo = openRepo(invocation);
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    refuseInterrupted(repo);
    const name = unfinishedOperation(repo)?.name ?? (repo.workingParents()[1] === NULL_REV ? '' : 'merge');
    const endings = ENDINGS[name];
    if (!endings) throw nothingToEnd(repo, verb);
    if (isDryRun) terminal.status(`${name} in progress, will be ${verb === 'abort' ? 'aborted' : 'resumed'}`);
    else if (verb === 'abort') await endings.abort(repo, context);
    else return endings.resume(repo, invocation);
    return 0;
  });
}

function nothingToEnd(repo: Repo, verb: string): ShoalError {
  const other = WITHOUT_ENDINGS.find(({ file }) => fs.existsSync(join(repo.layout.hg, file)));
  if (!other) return new ShoalError('state', 'no operation in progress');
  return new ShoalError(
    verb === 'abort' ? 'input' : 'state',
    `${other.name} in progress but does not support 'shoal ${verb}'`,
    {
      hint: other.hint,
    },
  );
}
