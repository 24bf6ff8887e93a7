import type { RepoPath, Rev } from '@shoal/core';
import type { FileFixup } from './file-fixup.ts';

export interface PreviewLine {
  /** With one char for each byte, and no newline. */
  readonly text: string;
  /** The changeset that takes it, and the file's name there. With none, the change stays uncommitted. */
  readonly into: { readonly rev: Rev; readonly path: RepoPath } | undefined;
}

export interface PreviewHunk {
  /** Where its lines start in the old and in the new text, counting from 0. */
  readonly start: number;
  readonly newStart: number;
  readonly deleted: readonly PreviewLine[];
  readonly inserted: readonly PreviewLine[];
}

/** Where an absorb would put each edit. */
export interface AbsorbPreview {
  readonly files: readonly { readonly path: RepoPath; readonly hunks: readonly PreviewHunk[] }[];
  /** The changesets that take any, newest first. */
  readonly revs: readonly Rev[];
}

export function previewOf(fixups: readonly FileFixup[]): AbsorbPreview {
  const revs = new Set<Rev>();
  const files = fixups.map(({ path, changes, versions, newest }) => {
    const hunks = changes.map(({ start, end, newStart, lines, absorbed }): PreviewHunk => {
      const [deletedIn, insertedIn]: [PreviewLine['into'][], PreviewLine['into'][]] = [[], []];
      for (const part of absorbed) {
        const { rev, entry } = versions[part.version] ?? {};
        if (rev === undefined || !entry) continue;
        const [into, offset] = [{ rev, path: entry.path }, part.start - start];
        revs.add(rev);
        for (let line = 0; line < part.end - part.start; line++) deletedIn[offset + line] = into;
        for (const line of part.lines.keys()) insertedIn[offset + line] = into;
      }
      const label = (texts: readonly string[], targets: readonly PreviewLine['into'][]) =>
        texts.map((text, line) => ({ text: text.replace(/\n$/, ''), into: targets[line] }));
      return {
        start,
        newStart,
        deleted: label(newest.slice(start, end), deletedIn),
        inserted: label(lines, insertedIn),
      };
    });
    return { path, hunks };
  });
  return { files, revs: [...revs].sort((a, b) => b - a) };
}
