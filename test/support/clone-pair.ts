import fs from 'node:fs';
import { LINES } from './monorepo.ts';
import type { Sandbox } from './sandbox.ts';

/** Makes `folder/server` with one changeset and its shallow clone `folder/work`. Commits get a fixed date. */
export function makeClonePair(box: Sandbox, folder: string) {
  fs.appendFileSync(box.path('home/.hgrc'), '[devel]\ndefault-date = 1000 0\n');
  fs.mkdirSync(box.path(folder));
  const url = box.initServer(`${folder}/server`);
  box.commit(`${folder}/server`, 'base', { a: LINES, b: 'b\n', c: 'c\n', 'dir/d': 'd\n', 'dir/e': 'e\n' });
  box.shoal(folder, 'clone', url, 'work');
}
