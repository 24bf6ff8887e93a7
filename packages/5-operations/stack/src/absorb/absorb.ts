import { type Context, NULL_REV, pathToText, type RepoPath, type Rev, ShoalError } from '@shoal/core';
import { isBinary } from '@shoal/delta';
import { peekDisk } from '@shoal/files';
import { Phases, PUBLIC } from '@shoal/history';
import { chooseHunks, chosenText, offerChanges } from '@shoal/hunks';
import type { Matcher } from '@shoal/match';
import { type Repo, runOperation } from '@shoal/repo';
import { refuseWhileMerging } from '@shoal/rewrite';
import { type FilePatterns, selectWorkingFiles } from '@shoal/select';
import { workingStatus } from '@shoal/status';
import { DraftEntries } from '../draft-entries.ts';
import { type FixedFile, fixFile, planFixups } from './file-fixup.ts';
import { prefetchStack, type Stack } from './file-history.ts';
import { type AbsorbPreview, previewOf } from './preview.ts';
import { rewriteStack } from './rewrite-stack.ts';

export interface AbsorbOptions {
  readonly patterns: FilePatterns;
  /** Ask which hunks to absorb. */
  readonly interactive?: boolean;
  /** Let the user say in the editor which changesets have which lines. */
  readonly editsLines?: boolean;
  readonly dryRun?: boolean;
  /** Ask before changing anything. */
  readonly confirms?: boolean;
  /** It is told where each edit will go, before any question. */
  readonly show?: ((preview: AbsorbPreview) => Promise<void>) | undefined;
}

const CONTEXT_LINES = 3;

/** Moves each uncommitted edit into the draft below that last changed those lines. Returns false if none has a place. */
export function absorb(repo: Repo, options: AbsorbOptions, context: Context): Promise<boolean> {
  const { editsLines = false, dryRun } = options;
  return runOperation(repo, { locks: 'both', ...(!dryRun && { whenUnfinished: 'refuse' }) }, context, async () => {
    if (!dryRun) refuseWhileMerging(repo);
    const stack = draftStack(repo, context);
    const matcher = await selectWorkingFiles(repo, options.patterns, context);
    const wanted = await (options.interactive ? chosenTexts : editedTexts)(repo, matcher, context);
    if (editsLines && wanted.size === 0) await addNamedFiles(repo, matcher, wanted, context);
    if (wanted.size > 0) await prefetchStack(repo, stack, [...wanted.keys()], context);
    const fixups = await planFixups(repo, stack, wanted, editsLines, context);
    const preview = previewOf(fixups);
    await options.show?.(preview);
    if (dryRun) return preview.revs.length > 0;
    if (
      options.confirms &&
      preview.revs.length > 0 &&
      context.choose?.('apply changes (y/N)? ', ['y', 'n'], 'n') !== 'y'
    )
      throw new ShoalError('input', 'absorb cancelled', { exitKind: 'cancelled' });

    const files: FixedFile[] = [];
    for (const fixup of fixups) files.push(await fixFile(repo, fixup, editsLines, context));
    if (await rewriteStack(repo, stack, files, context)) reportCounts(repo, files, context);
    else context.emit({ kind: 'status', text: 'nothing applied' });
    return files.some(({ applied }) => applied > 0);
  });
}

/** The drafts from the working copy's parent down to a public changeset or a merge. */
function draftStack(repo: Repo, context: Context): Stack {
  const { changelog } = repo.store;
  const [phases, limit] = [new Phases(repo), repo.config.get('absorb.max-stack-size') || Infinity];
  const isMerge = (rev: Rev) => rev !== NULL_REV && changelog.parents(rev)[1] !== NULL_REV;
  let [base] = repo.workingParents();
  if (isMerge(base)) throw new ShoalError('input', 'cannot absorb into a merge');
  const revs: Rev[] = [];
  while (base !== NULL_REV && phases.of(base) !== PUBLIC && !isMerge(base) && revs.length < limit) {
    revs.unshift(base);
    [base] = changelog.parents(base);
  }
  if (revs.length === limit)
    context.emit({ kind: 'warning', text: `absorb: only the recent ${limit} changesets will be analysed` });
  if (revs.length === 0) throw new ShoalError('input', 'no mutable changeset to change');
  const files = new Map(revs.map((rev) => [rev, new Set(changelog.read(rev).files)]));
  return { base, revs, files, entries: new DraftEntries(repo, revs) };
}

/** The contents of the modified text files, in order. */
async function editedTexts(repo: Repo, matcher: Matcher, context: Context): Promise<Map<RepoPath, Buffer>> {
  const { modified, bad } = await workingStatus(
    repo,
    { matcher, scan: ({ modified }) => modified.length === 0 },
    context,
  );
  for (const { path, reason } of bad) context.emit({ kind: 'warning', text: `${pathToText(path)}: ${reason}` });
  return readWorkingTexts(repo, modified, context);
}

async function addNamedFiles(
  repo: Repo,
  matcher: Matcher,
  wanted: Map<RepoPath, Buffer>,
  context: Context,
): Promise<void> {
  for (const [path, contents] of await readWorkingTexts(repo, matcher.files, context)) wanted.set(path, contents);
}

/** It leaves out links, binary files and those that the working copy's parent lacks. */
async function readWorkingTexts(
  repo: Repo,
  paths: readonly RepoPath[],
  context: Context,
): Promise<Map<RepoPath, Buffer>> {
  const [disk, [parent]] = [repo.workingCopy.view(), repo.workingParents()];
  const texts = new Map<RepoPath, Buffer>();
  for (const path of paths.toSorted()) {
    const stats = repo.manifestEntry(parent, path) && disk.file(path);
    if (!stats || stats.isSymbolicLink()) continue;
    const contents = await peekDisk(disk, path, stats, context);
    if (Buffer.isBuffer(contents) ? isBinary(contents) : contents.isBinary) continue;
    texts.set(path, Buffer.isBuffer(contents) ? contents : disk.read(path, stats));
  }
  return texts;
}

/** What the hunks that the user takes make of the files. As in hg, they are shown in the plain format, not in git's. */
async function chosenTexts(repo: Repo, matcher: Matcher, context: Context): Promise<Map<RepoPath, Buffer>> {
  const request = { from: repo.workingParents()[0], to: 'working', matcher } as const;
  const { files } = await offerChanges(repo, request, { context: CONTEXT_LINES, git: false }, context);
  const texts = new Map<RepoPath, Buffer>();
  for (const choice of await chooseHunks(repo, files, { operation: 'record', wasNamed: matcher.isExact }, context)) {
    const { path, before } = choice.file;
    const contents = before && chosenText(choice, 'old');
    if (contents) texts.set(path, contents);
  }
  return texts;
}

function reportCounts({ config }: Repo, files: readonly FixedFile[], { emit }: Context): void {
  const describe = (applied: number, total: number) => `${applied} of ${total} chunk(s) applied`;
  const sum = (count: 'applied' | 'total') => files.reduce((all, file) => all + file[count], 0);
  if (!config.get('ui.verbose') && !config.get('ui.debug'))
    emit({ kind: 'status', text: describe(sum('applied'), sum('total')) });
  for (const { path, applied, total } of files)
    if (applied > 0) emit({ kind: 'note', text: `${pathToText(path)}: ${describe(applied, total)}` });
}
