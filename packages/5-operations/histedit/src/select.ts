/** Finds the changesets that a new histedit lists, and refuses those that it cannot edit. */
import { type Context, NULL_REV, pathToText, type Rev, ShoalError, shortNode } from '@shoal/core';
import { outgoing } from '@shoal/exchange';
import { isOnDisk, peekFiles } from '@shoal/files';
import { LogContext } from '@shoal/inspect';
import type { Repo } from '@shoal/repo';
import { ancestorTest, descendants } from '@shoal/revlog';
import { refuseToRemove } from '@shoal/rewrite';
import { selectRevisions, selectRevSet } from '@shoal/select';

export interface HisteditSelection {
  /** A revset whose root is the oldest changeset to edit. Without it, `histedit.defaultrev` or the draft line decides. */
  readonly rev?: string | undefined;
  /** Start at the oldest changeset that this destination, or the default one, lacks. */
  readonly outgoing?: { readonly destination: string | undefined; readonly force: boolean } | undefined;
  /** Leave the original changesets where they are. */
  readonly keep?: boolean | undefined;
}

const DRAFT_LINE = 'only(.) and not public() and not ::merge()';
const TAGS_QUESTION =
  'warning: tags associated with the given changeset will be lost after histedit.\ndo you want to continue (yN)? ';

/** The line from the chosen root to the working copy's parent, oldest first. */
export async function selectLine(repo: Repo, selection: HisteditSelection, context: Context): Promise<[Rev, ...Rev[]]> {
  const { changelog } = repo.store;
  const root = await (selection.outgoing
    ? outgoingRoot(repo, selection.outgoing, context)
    : namedRoot(repo, selection.rev, context));
  if (root === NULL_REV)
    throw new ShoalError('input', 'cannot edit the null revision', { hint: 'no changeset checked out' });
  const [first, ...later] = [...descendants(changelog, [root])].filter(
    ancestorTest(changelog, [repo.workingParents()[0]]),
  );
  if (first === undefined)
    throw new ShoalError('input', `${shortNode(changelog.node(root))} is not an ancestor of working directory`);
  const revs: [Rev, ...Rev[]] = [first, ...later];
  if (!selection.keep) {
    refuseToRemove(repo, revs, 'edit');
    if (revs.some((rev) => changelog.parents(rev)[1] !== NULL_REV))
      throw new ShoalError('state', 'cannot edit history that contains merges');
  }
  await refuseUntrackedInTheWay(repo, [changelog.parents(first)[0], ...revs], context);
  return revs;
}

function rootsOf(repo: Repo, revs: readonly Rev[]): Rev[] {
  const all = new Set(revs.filter((rev) => rev !== NULL_REV));
  return revs.filter((rev) => !repo.store.changelog.parents(rev).some((parent) => all.has(parent)));
}

async function namedRoot(repo: Repo, revset: string | undefined, context: Context): Promise<Rev> {
  const revs =
    revset === undefined ? [await defaultRoot(repo, context)] : await selectRevisions(repo, [revset], context);
  const log = new LogContext(repo, context);
  const isTagged = await log.fetchQueue.evaluate(() =>
    revs.some((rev) => log.tagNames(rev).some((name) => name !== 'tip')),
  );
  if (isTagged && context.choose?.(TAGS_QUESTION, ['y', 'n'], 'n') !== 'y')
    throw new ShoalError('input', 'histedit cancelled', { exitKind: 'cancelled' });
  const [root, other] = rootsOf(repo, revs);
  if (root === undefined || other !== undefined)
    throw new ShoalError('input', 'The specified revisions must have exactly one common root');
  return root;
}

async function defaultRoot(repo: Repo, context: Context): Promise<Rev> {
  const configured = repo.config.raw('histedit', 'defaultrev');
  if (configured === '')
    throw new ShoalError('config', "config error: config option histedit.defaultrev can't be empty");
  const revs = await selectRevSet(repo, [configured ?? DRAFT_LINE], context, { withAliases: configured !== undefined });
  const [oldest] = [...revs].sort((a, b) => a - b);
  if (oldest === undefined) throw new ShoalError('input', 'histedit requires exactly one ancestor revision');
  return oldest;
}

async function outgoingRoot(
  repo: Repo,
  { destination, force }: NonNullable<HisteditSelection['outgoing']>,
  context: Context,
): Promise<Rev> {
  const saysNone = (event: Parameters<Context['emit']>[0]) =>
    'text' in event && event.text.startsWith('no changes found');
  const quieter: Context = { ...context, emit: (event) => saysNone(event) || context.emit(event) };
  const [root, other] = rootsOf(
    repo,
    await outgoing(repo, destination === undefined ? [] : [destination], { force }, quieter),
  );
  if (root === undefined) throw new ShoalError('state', 'no outgoing ancestors');
  if (other !== undefined)
    throw new ShoalError('state', 'there are ambiguous outgoing revisions', {
      hint: "see 'shoal help histedit' for more detail",
    });
  return root;
}

/** Any of `revs` may be checked out on the way, and an untracked file would stop that halfway through the plan. */
async function refuseUntrackedInTheWay(repo: Repo, revs: readonly Rev[], context: Context): Promise<void> {
  const { config } = repo;
  if (config.get('merge.checkunknown') !== 'abort' || config.get('merge.checkignored') !== 'abort') return;
  const [disk, current] = [repo.workingCopy.view(), repo.manifest(repo.workingParents()[0])];
  const atRisk = revs.flatMap((rev) =>
    [...current.diff(repo.manifest(rev))].flatMap(({ before, after }) =>
      after && !before && disk.file(after.path) ? { ...after, rev } : [],
    ),
  );
  for await (const [{ path, rev }, contents] of peekFiles(repo, atRisk, context)) {
    const stats = disk.file(path);
    if (!stats || (await isOnDisk(disk, path, stats, contents, context))) continue;
    const name = shortNode(repo.store.changelog.node(rev));
    context.emit({ kind: 'warning', text: `${pathToText(path)}: untracked file differs` });
    throw new ShoalError('state', `untracked files in working directory conflict with files in ${name}`);
  }
}
