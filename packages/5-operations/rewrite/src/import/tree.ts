import { type Context, fileAsString, pathToText, type RepoPath, requireRoomForLines, ShoalError } from '@shoal/core';
import { type ApplyHunksOptions, applyBinaryChange, applyHunks, type HunkOutcome } from '@shoal/delta';
import type { CommittedFile } from '../commit/file-revisions.ts';
import type { PlacedPatch } from './paths.ts';

export type FilesByPath = ReadonlyMap<RepoPath, CommittedFile<Buffer>>;

/** The files as the patches so far have left them. They are held in memory, so a patch that fails changes nothing. */
export class PatchedTree {
  private readonly files: Map<RepoPath, CommittedFile<Buffer>>;

  /** `base` holds every file that exists and that a patch will name. */
  constructor(
    private readonly base: FilesByPath,
    private readonly options: ApplyHunksOptions,
    private readonly context: Context,
  ) {
    this.files = new Map(base);
  }

  get written(): CommittedFile<Buffer>[] {
    return [...this.files.values()].filter(({ path, contents, flag, copySource }) => {
      const old = this.base.get(path);
      return !old || copySource !== undefined || old.flag !== flag || !old.contents.equals(contents);
    });
  }

  get removed(): RepoPath[] {
    return [...this.base.keys()].filter((path) => !this.files.has(path));
  }

  /** Reports every hunk that fails before it throws. */
  apply(patches: readonly PlacedPatch[]): void {
    // A copy or rename starts from its source as it was before the whole patch.
    const before = new Map(this.files);
    for (const { origin, oldPath } of patches) if (origin === 'rename' && oldPath) this.files.delete(oldPath);
    const failures = patches.filter((patch) => !this.applyToFile(patch, before));
    if (failures.length > 0) throw new ShoalError('state', 'patch failed to apply', { hint: 'nothing was changed' });
  }

  private applyToFile(patch: PlacedPatch, before: FilesByPath): boolean {
    const { oldPath, newPath, origin, hunks } = patch;
    const path = this.targetOf(patch);
    if (path === undefined) return true;
    const name = pathToText(path);
    const old = origin ? oldPath && before.get(oldPath) : this.files.get(path);
    if (origin && !old) return this.fail(`source file '${pathToText(oldPath ?? path)}' does not exist`);
    if (origin && this.files.has(path)) return this.fail(`cannot create ${name}: destination already exists`);
    if (!oldPath && old) return this.fail(`file ${name} already exists`);
    // With `diff -N`, a new file has an old name too.
    const startsEmpty =
      hunks.length === 1 &&
      hunks.every(({ start, lines }) => start === 0 && lines.every((line) => line.startsWith('+')));
    if (oldPath && !old && !startsEmpty) return this.fail(`unable to find '${name}' for patching`);

    const contents = this.patchContents(old ? old.contents : Buffer.alloc(0), patch, name);
    if (!contents) return false;
    if (!newPath && hunks.length > 0 && contents.length > 0)
      return this.fail(`cannot remove ${name}: it has lines that the patch lacks`);
    if (newPath) {
      const copySource = origin ? this.sourceInBase(old, path) : old?.copySource;
      this.files.set(path, { path, contents, flag: patch.flag ?? old?.flag ?? '', copySource });
    } else this.files.delete(path);
    return true;
  }

  /** Outside git's format, two names are two spellings of one file, such as `main.c.orig` and `main.c`. */
  private targetOf({ oldPath, newPath, origin }: PlacedPatch): RepoPath | undefined {
    if (origin || !oldPath || !newPath) return newPath ?? oldPath;
    return this.files.has(oldPath) && (!this.files.has(newPath) || newPath.startsWith(oldPath)) ? oldPath : newPath;
  }

  private sourceInBase(source: CommittedFile<Buffer> | undefined, path: RepoPath): RepoPath | undefined {
    const first = source?.copySource ?? source?.path;
    return first !== undefined && first !== path && this.base.has(first) ? first : undefined;
  }

  private patchContents(old: Buffer, { hunks, binary }: PlacedPatch, name: string): Buffer | undefined {
    if (binary) {
      const contents = applyBinaryChange(old, binary, name);
      if (!contents) this.fail(`the binary patch of ${name} is for other contents`);
      return contents;
    }
    if (hunks.length === 0) return old;
    requireRoomForLines([old], name);
    const { text, outcomes } = applyHunks(fileAsString(old, name), hunks, this.options);
    this.report(name, outcomes);
    return outcomes.every(({ placed }) => placed) ? Buffer.from(text, 'latin1') : undefined;
  }

  private report(name: string, outcomes: readonly HunkOutcome[]): void {
    const { emit } = this.context;
    const isRough = outcomes.some(({ placed }) => !placed || placed.fuzz > 0);
    emit({ kind: isRough ? 'warning' : 'note', text: `patching file ${name}` });
    for (const [index, { expected, placed }] of outcomes.entries()) {
      const hunk = `Hunk #${index + 1}`;
      if (!placed) this.fail(`${hunk} FAILED at ${expected}`);
      if (!placed?.isDisplaced) continue;
      const { line, fuzz } = placed;
      const text = `${hunk} succeeded at ${line + 1}${fuzz > 0 ? ` with fuzz ${fuzz}` : ''} (offset ${line - expected - fuzz} lines).`;
      emit({ kind: fuzz > 0 ? 'warning' : 'note', text });
    }
  }

  private fail(text: string): false {
    this.context.emit({ kind: 'warning', text });
    return false;
  }
}
