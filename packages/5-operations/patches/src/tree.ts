import { posix } from 'node:path';
import { type Context, fileAsString, pathToText, type RepoPath, requireRoomForLines } from '@shoal/core';
import {
  type ApplyHunksOptions,
  applyBinaryChange,
  applyHunks,
  commonBytes,
  type HunkOutcome,
  linesOfFile,
  type PatchHunk,
} from '@shoal/delta';
import type { CommittedFile } from '@shoal/rewrite';
import type { PlacedPatch } from './paths.ts';

export type FilesByPath = ReadonlyMap<RepoPath, CommittedFile<Buffer>>;

/** The files as the patches so far have left them. They are held in memory, so a patch that fails changes nothing. */
export class PatchedTree {
  /** The hunks that fitted nowhere, as a patch for each file. */
  readonly rejects = new Map<RepoPath, string>();
  isPartial = false;
  private readonly files: Map<RepoPath, CommittedFile<Buffer>>;

  /** `base` holds every file that exists and that a patch will name. */
  constructor(
    private readonly base: FilesByPath,
    private readonly options: ApplyHunksOptions & { readonly savesRejects: boolean },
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

  /** Applies what fits, and reports the rest. Returns whether that was all. */
  apply(patches: readonly PlacedPatch[]): boolean {
    // A copy or rename starts from its source as it was before the whole patch.
    const before = new Map(this.files);
    for (const { origin, oldPath } of patches) if (origin === 'rename' && oldPath) this.files.delete(oldPath);
    const failures = patches.filter((patch) => !this.applyToFile(patch, before));
    this.isPartial ||= failures.length + this.rejects.size > 0;
    return !this.isPartial;
  }

  /** Pairs each added file with the removed one that is most like it. */
  recordRenames(threshold: number): void {
    const removed = this.removed.flatMap((path) => this.base.get(path) ?? []);
    for (const file of this.written) {
      if (this.base.has(file.path) || file.copySource || file.contents.length === 0) continue;
      const lines = linesOfFile(file.contents, pathToText(file.path));
      const scores = removed.map(({ path, contents }) => {
        const shared = commonBytes(lines, linesOfFile(contents, pathToText(path)));
        return { path, score: (2 * shared) / (contents.length + file.contents.length) };
      });
      const [best] = scores.filter(({ score }) => score === 1 || score > threshold).sort((a, b) => b.score - a.score);
      if (!best) continue;
      this.files.set(file.path, { ...file, copySource: best.path });
      const text = `recording removal of ${pathToText(best.path)} as rename to ${pathToText(file.path)} (${Math.floor(best.score * 100)}% similar)`;
      this.context.emit({ kind: 'note', text });
    }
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

    const contents = this.patchContents(old ? old.contents : Buffer.alloc(0), patch, path);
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

  private patchContents(old: Buffer, { hunks, binary }: PlacedPatch, path: RepoPath): Buffer | undefined {
    const name = pathToText(path);
    if (binary) {
      const contents = applyBinaryChange(old, binary, name);
      if (!contents) this.fail(`the binary patch of ${name} is for other contents`);
      return contents;
    }
    if (hunks.length === 0) return old;
    requireRoomForLines([old], name);
    const { text, outcomes } = applyHunks(fileAsString(old, name), hunks, this.options);
    this.report(name, outcomes);
    const failed = hunks.filter((_, index) => !outcomes[index]?.placed);
    if (failed.length > 0) this.reject(path, failed, hunks.length);
    return Buffer.from(text, 'latin1');
  }

  private reject(path: RepoPath, failed: readonly PatchHunk[], total: number): void {
    const lines = failed.flatMap(({ header, lines }) => [
      `${header}\n`,
      ...lines.map((line) => (line.endsWith('\n') ? line : `${line}\n\\ No newline at end of file\n`)),
    ]);
    this.rejects.set(path, `--- ${posix.basename(path)}\n+++ ${posix.basename(path)}\n${lines.join('')}`);
    if (this.options.savesRejects)
      this.fail(`${failed.length} out of ${total} hunks FAILED -- saving rejects to file ${pathToText(path)}.rej`);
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
