import fs from 'node:fs';
import { basename, join } from 'node:path';
import {
  type Context,
  isShare,
  layoutOf,
  readIfExists,
  SHARED_PATH_FILE,
  ShoalError,
  syncPaths,
  writeAtomically,
} from '@shoal/core';
import {
  forgetShare,
  RELATIVE_SHARED,
  type Repo,
  runOperation,
  SHARE_SAFE,
  SHARED,
  SHARED_PARTS_FILE,
  sharesBookmarks,
  writeRequirements,
} from '@shoal/repo';
import { needsRecovery } from '@shoal/rewrite';

/** Locks and the records of transactions belong to the source. */
const NOT_COPIED = /^(?:lock$|undo(?:$|\.))/;

/** Gives a share a store of its own. It stays a whole share until the last step, so an interrupted call can be repeated. */
export function unshare(repo: Repo, context: Context): Promise<void> {
  const { layout } = repo;
  if (!isShare(layout)) throw new ShoalError('input', 'this is not a shared repo');
  return runOperation(repo, { locks: 'both' }, context, () => {
    if (needsRecovery(repo))
      throw new ShoalError('state', 'abandoned transaction found', {
        hint: "run 'shoal recover' to clean up transaction",
      });
    const own = layoutOf(repo.root);
    copyStore(layout.store, own.store);
    const copyFromSource = (name: string, after: Buffer = Buffer.alloc(0)) => {
      const bytes = readIfExists(join(layout.shared, name));
      if (bytes) writeAtomically(join(own.hg, name), [bytes, after]);
    };
    if (sharesBookmarks(layout)) copyFromSource('bookmarks');
    if (repo.requirements.has(SHARE_SAFE))
      copyFromSource('hgrc', Buffer.concat([Buffer.from('\n'), readIfExists(join(own.hg, 'hgrc')) ?? Buffer.alloc(0)]));
    forgetShare(repo);
    writeRequirements(
      own,
      [...repo.requirements.read()].filter((name) => name !== SHARED && name !== RELATIVE_SHARED),
    );
    fs.renameSync(join(own.hg, SHARED_PATH_FILE), join(own.hg, `${SHARED_PATH_FILE}.old`));
    fs.rmSync(join(own.hg, SHARED_PARTS_FILE), { force: true });
    syncPaths([own.hg]);
  });
}

function copyStore(store: string, to: string): void {
  const from = fs.realpathSync(store);
  const copied: string[] = [];
  const filter = (source: string, copy: string) => {
    if (source === join(from, basename(source)) && NOT_COPIED.test(basename(source))) return false;
    copied.push(copy);
    return true;
  };
  fs.rmSync(to, { recursive: true, force: true });
  fs.cpSync(from, to, { recursive: true, filter, mode: fs.constants.COPYFILE_FICLONE });
  syncPaths(copied);
}
