import fs from 'node:fs';
import { readTree } from './read-files.ts';
import type { Sandbox } from './sandbox.ts';

const CHANGESET =
  '{node} {desc|firstline} {phase} {obsolete} {bookmarks} {activebookmark} {predecessors}' +
  '{ifcontains(rev, revset("p1()"), " p1")}{ifcontains(rev, revset("p2()"), " p2")}\n';

/** All that undo answers for, as real hg sees it. Revision numbers are left out, since a restored changeset gets a new one. */
export function undoState(box: Sandbox, clone: string) {
  const names = (folder: string) =>
    fs.existsSync(box.path(clone, folder)) ? fs.readdirSync(box.path(clone, folder)).sort() : [];
  const text = (file: string) => (fs.existsSync(box.path(clone, file)) ? box.read(`${clone}/${file}`).trim() : '');
  return {
    history: box
      .hg(clone, 'log', '--hidden', '-T', CHANGESET)
      .replace(/\b\d+:(?=[\da-f]{12})/g, '')
      .split('\n')
      .sort(),
    status: box.hg(clone, 'status', '--all', '--copies'),
    conflicts: names('.hg/merge').length > 0 ? box.hg(clone, 'resolve', '--list') : '',
    branch: text('.hg/branch') || 'default',
    shelves: names('.hg/shelved').map((name) => (name.endsWith('.patch') ? text(`.hg/shelved/${name}`) : name)),
    unfinished: names('.hg').filter((name) => /^(rebase|shelved|graft|histedit-)state$/.test(name)),
    files: readTree(box.path(clone)),
  };
}
