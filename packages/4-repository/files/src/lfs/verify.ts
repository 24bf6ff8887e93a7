import fs from 'node:fs';
import { type Context, describeKey, Progress } from '@shoal/core';
import { lfsObjectOfFile, type ObjectWithKey } from '@shoal/lfs';
import type { Repo } from '@shoal/repo';

export interface LfsVerifyResult {
  /** Damaged objects that may be the only copy, and so were left in place. */
  readonly lost: number;
  /** Damaged copies of what a server has. They were removed. */
  readonly discarded: number;
}

/** Hashes every object of the clone and of the user's cache. `own` are those that the clone's own revisions point to. */
export async function verifyLfsObjects(
  repo: Repo,
  own: readonly ObjectWithKey[],
  context: Context,
): Promise<LfsVerifyResult> {
  const { objects } = repo.files;
  const files = [objects.own, objects.shared].flatMap(
    (folder) => folder?.oids().map((oid) => ({ oid, file: folder.fileOf(oid) })) ?? [],
  );
  const verdict = { lost: 0, discarded: 0 };
  if (files.length + own.length === 0) return verdict;
  const warn = (text: string) => context.emit({ kind: 'warning', text: ` ${text}` });
  context.emit({ kind: 'status', text: 'checking LFS objects' });
  using progress = new Progress(context, 'checking', 'files', files.length);
  const sound = new Set<string>();
  for (const { oid, file } of files) {
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    const id = `${stats?.dev} ${stats?.ino}`;
    progress.advance();
    if (!stats || sound.has(id)) continue;
    if ((await lfsObjectOfFile(file, context.signal)).oid === oid) {
      sound.add(id);
      continue;
    }
    const key = own.find((object) => object.oid === oid)?.key;
    warn(`${key ? `${describeKey(key)}: ` : ''}LFS object ${oid} is damaged: ${file}`);
    verdict[objects.discard(oid, file) ? 'discarded' : 'lost']++;
  }
  for (const object of own.filter((each) => !objects.find(each) && !objects.isRemote(each.oid)))
    context.emit({ kind: 'note', text: `${describeKey(object.key)}: LFS object ${object.oid} is not here` });
  return verdict;
}
