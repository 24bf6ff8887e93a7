import fs from 'node:fs';
import { join } from 'node:path';
import type { Repo } from '@shoal/repo';
import { type FileWrite, modeOfFlag } from '@shoal/worktree';

/** Replaces a working file in one step, because the edits that stay in it have no other copy. Its folder must exist. */
export function writeText({ workingCopy, layout }: Repo, file: FileWrite, contents: Buffer): void {
  if (file.flag === 'l') {
    workingCopy.write(file, contents);
    return;
  }
  // The working copy's lock is held, so one name is enough.
  const draft = join(layout.hg, 'chosen-text.tmp');
  fs.rmSync(draft, { force: true });
  try {
    fs.writeFileSync(draft, contents, { flag: 'wx', mode: modeOfFlag(file.flag) });
    workingCopy.moveIntoPlace(file, draft);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}
