import { type Context, shortNode } from '@shoal/core';
import type { HunkOptions } from '@shoal/delta';
import { ensureRevisions } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { keysOf, PairReader } from './contents.ts';
import { type FileDiff, formatFileDiff } from './format.ts';
import { changedPairs, type DiffRequest, type FilePair, pairCopies } from './plan.ts';

/** The format is git's, unless `git` is false. */
type CompareOptions = HunkOptions & { readonly git?: boolean };

export interface ComparedFile extends FilePair {
  /** It lacks the contents of a binary file. It is `undefined` if the options hide every difference. */
  readonly diff: FileDiff | undefined;
  /** The contents before and after, unless the change is a binary one or leaves the contents as they are. */
  readonly texts: readonly [Buffer, Buffer] | undefined;
}

/** The files that differ, with the texts that were compared, for a caller that applies part of a diff. */
export async function compareFiles(
  repo: Repo,
  request: DiffRequest,
  given: CompareOptions,
  context: Context,
): Promise<ComparedFile[]> {
  const options = { git: true, ...given, noBinary: true, noDates: true };
  const changed = await changedPairs(repo, request, context);
  await ensureRevisions(repo, keysOf(changed), context);
  const pairs = options.git ? await pairCopies(repo, request, changed, () => true, context) : changed;
  const nodes = [request.from, request.to].flatMap((end) =>
    end === 'working' ? [] : shortNode(repo.store.changelog.node(end)),
  );
  const reader = new PairReader(repo, pairs, options, context);
  const files: ComparedFile[] = [];
  for (const pair of pairs) {
    const { contents } = await reader.read(pair);
    const diff = await formatFileDiff(pair, contents, { nodes, dates: ['', ''] }, options);
    files.push({ ...pair, diff, texts: diff?.isBinary || contents[0].equals(contents[1]) ? undefined : contents });
  }
  return files;
}
