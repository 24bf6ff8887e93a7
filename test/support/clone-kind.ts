/**
 * `CLONE_KIND` lists what `expectSameAsHg` makes of its copies first: any of `dirstate-v2`, `share` and `markers`. With
 * `narrow`, each commit on a server also changes the folder `outside`, and each clone that shoal makes excludes that.
 */
import fs from 'node:fs';
import { layoutOf } from '@shoal/core';
import { DirstateFile } from '@shoal/worktree';
import type { Sandbox } from './sandbox.ts';
import { configure } from './settings.ts';

const KINDS = process.env.CLONE_KIND?.split(',') ?? [];
const IS_NARROW = KINDS.includes('narrow');

/** Each commit replaces its parent's file with one of its own, so that merges have outside changes and no conflict. */
const CHANGE_OUTSIDE = [
  'size=$(cat .hg/store/00changelog.i 2>/dev/null | wc -c)',
  'rm -rf outside',
  'mkdir outside',
  'echo $size > outside/$((size))',
  'hg addremove -q outside',
].join('; ');

export const SERVER_SETTINGS = IS_NARROW
  ? `[experimental]\nchangegroup3 = true\n[extensions]\nnarrow =\n[hooks]\npre-commit.outside = ${CHANGE_OUTSIDE}\n`
  : '';

export function withCloneFlags(args: string[]) {
  return IS_NARROW && args[0] === 'clone' ? [...args, '--narrow', '--include', 'path:', '--exclude', 'outside'] : args;
}

const CONVERSIONS: Record<string, (box: Sandbox, clone: string) => void> = {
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
  narrow(box: Sandbox, clone: string) {
    if (!fs.existsSync(box.path(clone, '.hg/narrowspec.dirstate'))) throw new Error(`${clone} is not a narrow clone`);
  },
};

export function convertClone(box: Sandbox, clone: string) {
  for (const kind of KINDS) {
    const convert = CONVERSIONS[kind];
    if (!convert) throw new Error(`CLONE_KIND names the unknown kind ${kind}`);
    convert(box, clone);
  }
}
