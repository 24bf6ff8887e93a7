import type { ClientRun } from '../client-run.ts';
import { repeatWarm } from '../repeat.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import { fullClone } from './clone.ts';

const COMMITS = 100;

/** The client's clone, and the two changesets between which a stack is moved. git keeps the stack on `gitBranch`. */
export async function rebaseBases(clientRun: ClientRun, gitBranch: string) {
  const { fixtures, runs } = clientRun.bench;
  const { workspace } = await clientRun.share(fullClone);
  const isGit = clientRun.client === 'git';
  const revs = [0, COMMITS].map((count) => fixtures.hg().mainLineBack(count));
  const [tip, older] = revs.map((rev) => (isGit ? fixtures.gitIds()[rev] : `${rev}`));
  const checkOut = (rev: string) =>
    workspace.run(...(isGit ? ['checkout', '--force', '-B', gitBranch, rev] : ['update', '--clean', rev]));
  /** Times the move of the last `size` changesets from `older` to `tip`. */
  const timeRebase = async (title: string, size: number) => {
    const onto = (base: string) =>
      isGit ? ['rebase', '--onto', base, `HEAD~${size}`] : ['rebase', '--source', `.~${size - 1}`, '--dest', base];
    const samples = await repeatWarm(runs, () => {
      workspace.run(...onto(older));
      return workspace.time(...onto(tip));
    });
    clientRun.record(title, { samples, results: { tree: fingerprintWorkingCopy(workspace.clone) } });
  };
  return { workspace, isGit, tip, older, checkOut, timeRebase };
}
