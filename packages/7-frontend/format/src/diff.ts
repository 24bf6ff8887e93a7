import type { Config } from '@shoal/config';
import { decodeText, type RepoPath } from '@shoal/core';
import { diffBytes, diffChunks, diffstat, type FileDiff, type FileStat, fileStat, labelDiff } from '@shoal/inspect';
import type { Invocation } from '@shoal/invocation';
import type { LabeledText } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import type { Terminal } from '@shoal/terminal';

type FileDiffs = Iterable<FileDiff> | AsyncIterable<FileDiff>;

const PLAIN_WIDTH = 80;

export async function printDiff(invocation: Invocation, repo: Repo, files: FileDiffs): Promise<void> {
  for await (const file of files) writeDiff(invocation, repo, file);
}

export function writeDiff({ terminal }: Pick<Invocation, 'terminal'>, repo: Repo, file: FileDiff): void {
  if (!terminal.isColored) for (const chunk of diffChunks([file])) terminal.write(chunk);
  else for (const { text, label } of labelDiff(file, isByWord(repo))) terminal.write(text, label);
}

/** A diff as labelled pieces, for printing beside a graph. */
export function diffPieces(terminal: Terminal, repo: Repo, files: readonly FileDiff[]): LabeledText[] {
  if (!terminal.isColored) return [{ text: decodeText(diffBytes(files)) }];
  return files.flatMap((file) => [...labelDiff(file, isByWord(repo))]);
}

function isByWord({ config }: Repo): boolean {
  return !config.isPlain() && config.get('diff.word-diff');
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
  for (const { text, label } of diffstat(stats, outputWidth(terminal, repo.config))) terminal.write(text, label);
}

export function outputWidth(terminal: Terminal, config: Config): number {
  if (config.isPlain()) return PLAIN_WIDTH;
  return /^\d+$/.test(config.env.COLUMNS ?? '') ? Number(config.env.COLUMNS) : terminal.columns;
}
