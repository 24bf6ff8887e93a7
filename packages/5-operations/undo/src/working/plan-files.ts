import { type Context, pathToText, type RepoPath } from '@shoal/core';
import { type FileChanges, type FileVersion, marksOf, type ObjectFolder, sparseRulesHash } from '@shoal/oplog';
import type { Repo } from '@shoal/repo';
import { flagOfMode } from '@shoal/worktree';
import { nameSome, refusal } from '../refusal.ts';
import { examineFiles, type FileStep } from './examine.ts';
import { planMarks } from './marks.ts';
import { differingPaths, type Side } from './sides.ts';

export interface FilesRequest {
  readonly done: FileChanges;
  /** The present parents, and those to go back to. */
  readonly sides: readonly [from: Side, to: Side];
  readonly objects: ObjectFolder;
  /** Names contents that are about to be overwritten, and saves them for a redo. */
  readonly keep: (contents: Buffer) => string;
  readonly force: boolean;
}

const ABSENT: FileVersion = { kind: 'absent' };
const quoted = (paths: readonly RepoPath[]) => nameSome(paths.map((path) => `'${pathToText(path)}'`));

/** Turns the changes to the working files round. The steps are the files that it takes to write or remove. */
export async function planFiles(
  repo: Repo,
  request: FilesRequest,
  context: Context,
): Promise<{ files: FileChanges; steps: FileStep[] }> {
  const { done, sides, objects, keep } = request;
  const [from, to] = sides;
  const dirstate = repo.dirstate.read();
  const marked = (side: Side, marks: FileChanges['marks']['before']) => ({
    marks,
    inFirstParent: (path: RepoPath) => side.first.get(path) !== undefined,
    inSecondParent: (path: RepoPath) => side.inSecond(path) !== undefined,
  });
  const present = marksOf(dirstate);
  const marks = {
    before: present,
    after: planMarks(present, marked(from, done.marks.after), marked(to, done.marks.before)),
  };
  const [before, after] = [new Map(done.versions.after), new Map(done.versions.before)];
  const written = repo.isSparse ? await fitToSparse(repo, request, { before, after, marks }, context) : done.written;

  const examine = () =>
    examineFiles(repo, { written, versions: { before: [...before], after: [...after] } }, sides, context);
  let steps = await examine();
  const lost = steps.filter(
    ({ found, wanted }) =>
      found !== 'wanted' && (wanted.kind === 'unsaved' || (wanted.kind === 'contents' && !objects.read(wanted.object))),
  );
  if (lost.length > 0) {
    warnOfLost(lost, context);
    for (const { path } of lost) after.delete(path);
    // A backup that the command made may be the only copy of such an edit.
    const sizes = new Set(lost.map(({ wanted }) => wanted.kind === 'unsaved' && wanted.size));
    steps = (await examine()).map((step) =>
      step.wanted.kind === 'absent' && step.stats && sizes.has(step.stats.size) ? { ...step, found: 'wanted' } : step,
    );
  }

  // To delete an untracked file, such as a backup, is no edit.
  const edited = steps.filter(({ path, found, stats }) => found === 'edit' && (stats || dirstate.entries.has(path)));
  if (edited.length > 0 && !request.force) {
    const hint = 'shelve or revert those changes; or use --force, which saves them for the step back';
    throw refusal(
      `${quoted(edited.map(({ path }) => path))} ${edited.length === 1 ? 'has' : 'have'} changed since`,
      hint,
    );
  }
  const disk = repo.workingCopy.view();
  const due = steps.filter(({ found }) => found !== 'wanted');
  for (const { path, stats, found, expected } of due) {
    if (found === 'expected' && (expected.kind === 'revision' || expected.kind === 'absent')) continue;
    before.set(
      path,
      stats ? { kind: 'contents', object: keep(disk.read(path, stats)), flag: flagOfMode(stats.mode) } : ABSENT,
    );
  }
  const paths = new Set(due.map(({ path }) => path));
  const ofDue = (versions: ReadonlyMap<RepoPath, FileVersion>) => [...versions].filter(([path]) => paths.has(path));
  const versions = { before: ofDue(before), after: ofDue(after) };
  return {
    files: { written: [...paths], versions, marks, wasCheckout: done.wasCheckout, sparseRules: sparseRulesHash(repo) },
    steps: due,
  };
}

function warnOfLost(lost: readonly FileStep[], context: Context): void {
  for (const [kind, cause] of [
    ['unsaved', 'they were beyond shoal.oplogedits'],
    ['contents', 'the saved copy is missing or damaged'],
  ]) {
    const paths = lost.flatMap(({ path, wanted }) => (wanted.kind === kind ? path : []));
    if (paths.length > 0)
      context.emit({ kind: 'warning', text: `warning: cannot bring back the edits to ${quoted(paths)}: ${cause}` });
  }
}

interface Turned {
  readonly before: Map<RepoPath, FileVersion>;
  readonly after: Map<RepoPath, FileVersion>;
  readonly marks: FileChanges['marks'];
}

/** The rules may have changed since. A file that they leave out is absent, unless it has uncommitted changes. */
async function fitToSparse(
  repo: Repo,
  { done, sides: [from, to] }: FilesRequest,
  { before, after, marks }: Turned,
  context: Context,
): Promise<readonly RepoPath[]> {
  const { entries } = repo.dirstate.read();
  const scope = await to.scope(context);
  const written = new Set(done.written);
  const marked = new Set(marks.after.map(({ path }) => path));
  const others =
    done.sparseRules === sparseRulesHash(repo) ? [] : differingPaths(from, to).filter((path) => !written.has(path));
  if (done.wasCheckout) for (const path of others) written.add(path);
  const outside = others.filter((path) => !written.has(path) && !entries.has(path) && from.first.get(path));
  if (outside.length > 0)
    throw refusal(
      `its changes to ${quoted(outside)} are outside the sparse checkout`,
      "include them with 'shoal sparse --include PATTERN'",
    );
  for (const path of written) {
    if (!before.has(path) && !entries.has(path)) before.set(path, ABSENT);
    if (!after.has(path) && !marked.has(path) && !scope.matches(path)) after.set(path, ABSENT);
  }
  return [...written];
}
