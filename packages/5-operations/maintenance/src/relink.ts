import fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  type Context,
  checkpoint,
  explainSystemError,
  ifExists,
  Progress,
  ShoalError,
  uniqueSuffix,
} from '@shoal/core';
import { readFileChunks } from '@shoal/lfs';
import { type Repo, runOperation } from '@shoal/repo';

export interface RelinkResult {
  readonly files: number;
  /** The space freed. A file that has other hard links frees nothing. */
  readonly bytes: number;
}

/**
 * Replaces each revlog file of `repo` that equals the one in `origin` by a hard link to it. A later write breaks the
 * link first.
 */
export async function relink(repo: Repo, origin: Repo, context: Context): Promise<RelinkResult> {
  if (repo.root === origin.root)
    throw new ShoalError('input', 'there is nothing to relink: source and destination are the same');
  const [ours, theirs] = [repo, origin].map(({ layout }) => fs.statSync(layout.store).dev);
  if (ours !== theirs) throw new ShoalError('input', 'source and destination are on different devices');
  // The locks are taken in a fixed order, so that two repositories that relink to each other cannot deadlock.
  const [first, second] = repo.root < origin.root ? [repo, origin] : [origin, repo];
  return runOperation(first, { locks: 'store' }, context, () =>
    runOperation(second, { locks: 'store' }, context, () => linkEqualFiles(repo, origin, context)),
  );
}

async function linkEqualFiles(repo: Repo, origin: Repo, context: Context): Promise<RelinkResult> {
  const sources = new Map(origin.store.revlogFiles().map((file) => [file.streamName, file]));
  const targets = repo.store.revlogFiles();
  const won = { files: 0, bytes: 0 };
  using progress = new Progress(context, 'relinking', 'files', targets.length);
  for (const target of targets) {
    await checkpoint(context.signal);
    progress.advance();
    const [from, to] = [sources.get(target.streamName)?.locate(), target.locate()];
    const [source, own] = [from, to].map((file) => (file ? ifExists(() => fs.lstatSync(file)) : undefined));
    if (!from || !source?.isFile() || !own?.isFile() || source.ino === own.ino || source.size !== own.size) continue;
    if (!(await areEqual(from, to, context.signal))) continue;
    replaceWithLink(from, to);
    won.files++;
    if (own.nlink === 1) won.bytes += own.size;
  }
  return won;
}

async function areEqual(a: string, b: string, signal: AbortSignal): Promise<boolean> {
  const others = readFileChunks(b, signal);
  try {
    for await (const piece of readFileChunks(a, signal)) if (!(await others.next()).value?.equals(piece)) return false;
    return true;
  } finally {
    await others.return();
  }
}

function replaceWithLink(from: string, to: string): void {
  const temporary = join(dirname(to), `.link-${uniqueSuffix()}~`);
  try {
    fs.linkSync(from, temporary);
    fs.renameSync(temporary, to);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw explainSystemError(error, to);
  }
}
