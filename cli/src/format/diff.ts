import type { RepoPath } from '@shoal/core';
import { diffBytes, diffstat, type FileDiff, type FileStat, fileStat, labelDiff, type Repo } from '@shoal/repo';
import type { Invocation } from '../invocation.ts';
import { columnsOf, STDOUT } from '../terminal/stream.ts';

type FileDiffs = Iterable<FileDiff> | AsyncIterable<FileDiff>;

const PLAIN_WIDTH = 80;

export async function printDiff({ terminal }: Invocation, { config }: Repo, files: FileDiffs): Promise<void> {
  const byWord = !config.isPlain() && config.get('diff.word-diff');
  for await (const file of files) {
    if (!terminal.isColored) terminal.write(diffBytes([file]));
    else for (const { text, label } of labelDiff(file, byWord)) terminal.write(text, label);
  }
}

/** Without `show`, files are named from the root. */
export async function printDiffstat(
  { terminal }: Invocation,
  repo: Repo,
  files: FileDiffs,
  show?: (path: RepoPath) => string,
): Promise<void> {
  const stats: FileStat[] = [];
  for await (const file of files) stats.push(fileStat(file, show));
  for (const { text, label } of diffstat(stats, diffstatWidth(repo))) terminal.write(text, label);
}

export function diffstatWidth({ config }: Repo): number {
  if (config.isPlain()) return PLAIN_WIDTH;
  return /^\d+$/.test(config.env.COLUMNS ?? '') ? Number(config.env.COLUMNS) : columnsOf(STDOUT);
}
