import { describeCounts, moveWorkingCopy, refuseUncommitted, type UpdateCounts } from '@shoal/checkout';
import { type Context, type Node, NULL_REV, type Rev, ShoalError, shortNode } from '@shoal/core';
import { commonAncestor } from '@shoal/history';
import { summarizeChangesets } from '@shoal/inspect';
import { type Repo, refuseUnfinished, runOperation, runShell } from '@shoal/repo';
import { ancestorTest, descendants } from '@shoal/revlog';
import { selectRevisions } from '@shoal/select';
import { type Narrowed, narrow, oldest, opposite, type Verdict } from './narrow.ts';
import { type BisectState, clearBisectState, readBisectState, writeBisectState } from './state.ts';

type Mark = Verdict | 'skip';

/** The end of a search. */
export interface BisectReport {
  readonly seeks: Verdict;
  /** One changeset, or more if skipped ones stand in the way. */
  readonly suspects: readonly Rev[];
  /** If the suspect is a merge with an untested side, the ancestor from which the search can be extended. */
  readonly extendsFrom: Rev | undefined;
}

interface SearchOptions {
  /** A revset, in place of the working copy's parent. */
  readonly rev?: string | undefined;
  /** Leave the working copy where it is. */
  readonly noUpdate?: boolean | undefined;
}

export interface BisectOptions extends SearchOptions {
  readonly action?: Mark | 'extend' | undefined;
  /** Gets the line that names the next changeset, before the working copy moves there. */
  readonly announce: (text: string) => void;
}

export interface BisectCommandOptions extends SearchOptions {
  /** Shell text, whose exit code is the verdict on the changeset in `$HG_NODE`. */
  readonly command: string;
  readonly cwd: string;
}

const [SKIP_STATUS, NOT_FOUND_STATUS] = [125, 127];

export function resetBisect(repo: Repo, context: Context): Promise<void> {
  return runOperation(repo, { locks: 'working-copy' }, context, () => clearBisectState(repo));
}

/** Records a verdict, and goes to the next changeset to test. Once there is none, it reports what was found. */
export function bisect(repo: Repo, options: BisectOptions, context: Context): Promise<BisectReport | undefined> {
  return runOperation(repo, { locks: 'working-copy' }, context, async () => {
    const { action, announce } = options;
    const state = readBisectState(repo);
    const named = await namedNodes(repo, state, options.rev, context);
    if (action && action !== 'extend') {
      state[action] = state[action].concat(named);
      writeBisectState(repo, state);
      repo.resources.noteChange(repo, 'update');
      if (state.good.length === 0 || state.bad.length === 0) return undefined;
    }
    const narrowed = narrowState(repo, state);
    const report = narrowed.next === undefined ? reportOf(repo, state, narrowed) : undefined;
    const next = action === 'extend' ? report && extensionOf(repo, state, narrowed) : narrowed.next;
    if (next === undefined) {
      if (action === 'extend') throw new ShoalError('state', 'nothing to extend');
      return report;
    }
    const [title, { length }] = [await titleOf(repo, next, context), narrowed.suspects];
    announce(
      action === 'extend'
        ? `Extending search to changeset ${title}`
        : `Testing changeset ${title} (${length} changesets remaining, ~${Math.floor(Math.log2(length))} tests)`,
    );
    writeBisectState(repo, { ...state, current: [repo.store.changelog.node(next)] });
    if (!options.noUpdate) context.emit({ kind: 'status', text: describeCounts(await checkOut(repo, next, context)) });
    return undefined;
  });
}

/** Tests changesets with a command until the search ends. No lock is held while it runs, so it may run shoal or hg. */
export async function bisectWithCommand(
  repo: Repo,
  options: BisectCommandOptions,
  context: Context,
): Promise<BisectReport> {
  const { changelog } = repo.store;
  const withState = <Result>(body: (state: BisectState) => Promise<Result> | Result) =>
    runOperation(repo, { locks: 'working-copy' }, context, () => body(readBisectState(repo)));
  const first = await withState(async (state) => {
    const node = await firstToTest(repo, state, options, context);
    writeBisectState(repo, { ...state, current: [node] });
    return node;
  });
  for (let outcome: Node | BisectReport = first; ; ) {
    if (typeof outcome === 'object') return outcome;
    const node: Node = outcome;
    const mark = await runTest(repo, node, options, context);
    outcome = await withState(async (state) => {
      state[mark].push(node);
      writeBisectState(repo, { ...state, current: [first] });
      context.emit({ kind: 'status', text: `changeset ${await titleOf(repo, changelog.rev(node), context)}: ${mark}` });
      const narrowed = narrowState(repo, state);
      const { next, suspects } = narrowed;
      if (!options.noUpdate) await checkOut(repo, next ?? oldest(suspects), context);
      if (next === undefined) return reportOf(repo, state, narrowed);
      writeBisectState(repo, { ...state, current: [changelog.node(next)] });
      return changelog.node(next);
    });
  }
}

async function firstToTest(repo: Repo, state: BisectState, options: SearchOptions, context: Context): Promise<Node> {
  const named = await namedNodes(repo, state, options.rev, context);
  const [current] = options.noUpdate ? state.current : repo.dirstate.parents();
  if (!current) throw new ShoalError('state', 'current bisect revision is unknown - start a new bisect to fix');
  if (!options.noUpdate && repo.workingParents()[1] !== NULL_REV)
    throw new ShoalError('state', 'current bisect revision is a merge');
  const node = options.rev === undefined ? current : named.at(-1);
  if (!node) throw new ShoalError('input', 'empty revision set');
  return node;
}

async function runTest(
  repo: Repo,
  node: Node,
  { command, cwd }: BisectCommandOptions,
  context: Context,
): Promise<Mark> {
  const env = { HG: repo.resources.program, ...repo.config.env, HG_NODE: node };
  const status = await runShell({ command, cwd, env }, context);
  if (status < 0 || status === NOT_FOUND_STATUS)
    throw new ShoalError('input', status < 0 ? `${command} killed` : `failed to execute ${command}`, {
      exitKind: 'general',
    });
  return status === 0 ? 'good' : status === SKIP_STATUS ? 'skip' : 'bad';
}

/** Once there are marks of both kinds, only the changesets between them count. */
async function namedNodes(
  repo: Repo,
  state: BisectState,
  revset: string | undefined,
  context: Context,
): Promise<Node[]> {
  const { changelog } = repo.store;
  if (revset === undefined) return [repo.dirstate.parents()[0]];
  let revs = await selectRevisions(repo, [revset], context);
  const [good, bad] = [revsOf(repo, state.good), revsOf(repo, state.bad)];
  if (good.length > 0 && bad.length > 0) {
    const range = (from: Rev[], to: Rev[]) => [...descendants(changelog, from)].filter(ancestorTest(changelog, to));
    const named = new Set(revs);
    revs = [...new Set([...range(good, bad), ...range(bad, good)])].filter((rev) => named.has(rev));
  }
  return revs.map((rev) => changelog.node(rev));
}

function revsOf(repo: Repo, nodes: readonly Node[]): Rev[] {
  return nodes.map((node) => repo.store.changelog.rev(node));
}

function narrowState(repo: Repo, state: BisectState): Narrowed {
  const { changelog } = repo.store;
  const marks = { good: revsOf(repo, state.good), bad: revsOf(repo, state.bad), skip: revsOf(repo, state.skip) };
  for (const verdict of ['good', 'bad'] as const)
    if (marks[verdict].length === 0) throw new ShoalError('state', `cannot bisect (no known ${verdict} revisions)`);
  const narrowed = narrow(changelog, marks);
  if (narrowed) return narrowed;
  const good = oldest(marks.good);
  const areUnrelated = marks.good.length === 1 && marks.bad.length === 1 && marks.bad[0] !== good;
  const problem = areUnrelated
    ? 'starting revisions are not directly related'
    : `inconsistent state, ${good}:${shortNode(changelog.node(good))} is good and bad`;
  throw new ShoalError('state', problem, { exitKind: 'general' });
}

function reportOf(repo: Repo, state: BisectState, narrowed: Narrowed): BisectReport {
  const { seeks, suspects } = narrowed;
  return { seeks, suspects, extendsFrom: suspects.length === 1 ? extensionOf(repo, state, narrowed) : undefined };
}

/** Where the parents of the first suspect fork, if only one of them has been cleared. */
function extensionOf(repo: Repo, state: BisectState, { seeks, suspects }: Narrowed): Rev | undefined {
  const [p1, p2] = repo.store.changelog.parents(oldest(suspects));
  const cleared = revsOf(repo, state[opposite(seeks)]);
  return p2 !== NULL_REV && cleared.includes(p1) !== cleared.includes(p2) ? commonAncestor(repo, p1, p2) : undefined;
}

async function titleOf(repo: Repo, rev: Rev, context: Context): Promise<string> {
  return (await summarizeChangesets(repo, [rev], 'bisect', context)).get(rev) ?? '';
}

async function checkOut(repo: Repo, rev: Rev, context: Context): Promise<UpdateCounts> {
  refuseUnfinished(repo);
  await refuseUncommitted(repo, context);
  return moveWorkingCopy(repo, rev, 'discard', context);
}
