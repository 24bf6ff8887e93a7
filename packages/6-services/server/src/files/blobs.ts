/** remotefilelog's commands. The blobs are cached where stock hg caches them, so either server may fill the cache. */
import fs from 'node:fs';
import { encodeBlob } from '@shoal/cache';
import {
  CENSORED_FLAG,
  deflate,
  type FileKey,
  ignoringIoErrors,
  isShoalError,
  pathFromLatin1,
  pathFromText,
  toRev,
  uniqueSuffix,
} from '@shoal/core';
import { cachedBlobOf } from '@shoal/maintenance';
import type { Repo } from '@shoal/repo';
import { heads } from '@shoal/revlog';
import type { WireArguments } from '@shoal/wire';
import { auditPath } from '@shoal/worktree';
import { nodeArgument, requiredArgument, type WireCall } from '../call.ts';
import { servedView } from '../served-view.ts';
import { findFileRevision, readRevision, requireShallowServer } from './revision.ts';

export function blobOf(repo: Repo, key: FileKey): Buffer {
  requireShallowServer(repo.config);
  const located = findFileRevision(repo.store, key);
  // A censored revision bypasses the cache, because hg's own censor command leaves the old text there.
  const file = located.filelog.flags(located.rev) & CENSORED_FLAG ? undefined : cachedBlobOf(repo, key);
  const cached = file && ignoringIoErrors(() => fs.readFileSync(file));
  if (typeof cached === 'object' && cached.length > 0) return cached;
  const { raw, history } = readRevision(repo.store, key, located);
  const blob = deflate(
    encodeBlob(
      raw,
      history.flatMap(({ entries }) => entries),
    ),
  );
  if (file) ignoringIoErrors(() => keep(Buffer.from(file), blob));
  return blob;
}

function keep(file: Buffer, blob: Buffer): void {
  const temporary = Buffer.concat([file, Buffer.from(`-${uniqueSuffix()}~`)]);
  fs.mkdirSync(file.subarray(0, file.lastIndexOf('/')), { recursive: true });
  try {
    fs.writeFileSync(temporary, blob);
    fs.renameSync(temporary, file);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

export function getfile({ repo }: WireCall, args: WireArguments): string {
  const key = {
    path: pathFromLatin1(requiredArgument(args, 'file')),
    node: nodeArgument(requiredArgument(args, 'node').trim()),
  };
  try {
    return `0\0${blobOf(repo, key).toString('latin1')}`;
  } catch (error) {
    if (!isShoalError(error, 'not-found', 'unsafe')) throw error;
    return `1\0${pathFromText(error.message)}`;
  }
}

export function getflogheads({ repo }: WireCall, args: WireArguments): string {
  requireShallowServer(repo.config);
  const path = pathFromLatin1(requiredArgument(args, 'path'));
  auditPath(path);
  const [view, filelog] = [servedView(repo), repo.store.filelog(path)];
  const shown = Array.from({ length: filelog.length }, (_, rev) => toRev(rev)).filter((rev) =>
    view.has(filelog.linkRev(rev)),
  );
  return heads(filelog, shown)
    .map((rev) => filelog.node(rev))
    .join('\n');
}
