/** `CLONE_KIND` lists what `expectSameAsHg` makes of its copies first: any of `dirstate-v2`, `share` and `markers`. */
import fs from 'node:fs';
import { layoutOf } from '@shoal/core';
import { DirstateFile } from '@shoal/worktree';
import type { Sandbox } from './sandbox.ts';
import { configure } from './settings.ts';

const CONVERSIONS = {
  'dirstate-v2'(box: Sandbox, clone: string) {
    using file = new DirstateFile(layoutOf(box.path(clone)), new Set(['dirstate-v2']));
    using old = new DirstateFile(layoutOf(box.path(clone)));
    file.write(old.read());
    fs.appendFileSync(box.path(clone, '.hg/requires'), 'dirstate-v2\n');
    configure(box, clone, 'storage.dirstate-v2.slow-path=allow');
  },
  share(box: Sandbox, clone: string) {
    const source = `${clone.split('/')[0]}-source/.hg`;
    box.write(`${source}/requires`, 'share-safe\n');
    fs.renameSync(box.path(clone, '.hg/store'), box.path(source, 'store'));
    box.write(`${clone}/.hg/sharedpath`, box.path(source));
    fs.appendFileSync(box.path(clone, '.hg/requires'), 'shared\n');
  },
  markers: (box: Sandbox, clone: string) => configure(box, clone, 'experimental.evolution=createmarkers'),
};

export function convertClone(box: Sandbox, clone: string) {
  for (const kind of process.env.CLONE_KIND?.split(',') ?? []) CONVERSIONS[kind](box, clone);
}
