/**
 * In a cache that a group shares, each clone leaves a list of what it needs, so that one user's gc reads no other user's
 * files. It is `<root>/shoal/needs-1/<SHA-1 of the clone's path>`, in lines of text:
 *
 *     <stamp: 40 hex digits that change when the clone's needs may have>
 *     <the node of a file revision, or the oid of an LFS object>...
 *     <the SHA-1 of all that is above>
 */
import { hash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  encodeText,
  ignoringError,
  ignoringIoErrors,
  isNode,
  type Node,
  readFileAt,
  writeAtomically,
} from '@shoal/core';
import { type CacheLocation, makeCacheFolder, shareFileWithGroup } from './location.ts';

const DAY_MS = 24 * 3600_000;
/** Nobody else can tell that a private clone was deleted. So a list lapses when its clone has not been used for this long. */
const LIFETIME_MS = 90 * DAY_MS;

export interface CloneNeeds {
  readonly nodes: readonly Node[];
  readonly oids: readonly string[];
}

export interface RecordedNeeds extends CloneNeeds {
  readonly isOwn: boolean;
}

function fileOf(location: Pick<CacheLocation, 'root'>, clone: string): string {
  return join(location.root, 'shoal', 'needs-1', hash('sha1', encodeText(clone)));
}

export function writeNeeds(location: CacheLocation, clone: string, stamp: string, { nodes, oids }: CloneNeeds): void {
  const file = fileOf(location, clone);
  const text = `${[stamp, ...nodes, ...oids].join('\n')}\n`;
  ignoringIoErrors(() => {
    makeCacheFolder(location, dirname(file));
    writeAtomically(file, Buffer.from(`${text}${hash('sha1', text)}`, 'latin1'));
    shareFileWithGroup(location, file);
  });
}

/** `undefined` if there is no list, or a damaged one. */
export function readNeeds(location: CacheLocation, clone: string): RecordedNeeds | undefined {
  return ignoringIoErrors(() => {
    const { uid, mtimeMs } = fs.statSync(fileOf(location, clone));
    const whole = fs.readFileSync(fileOf(location, clone), 'latin1');
    const text = whole.slice(0, whole.lastIndexOf('\n') + 1);
    if (whole.slice(text.length) !== hash('sha1', text)) return undefined;
    const lines = Date.now() - mtimeMs > LIFETIME_MS ? [] : text.split('\n').slice(1, -1);
    return {
      nodes: lines.filter(isNode),
      oids: lines.filter((line) => !isNode(line)),
      isOwn: uid === process.getuid?.(),
    };
  });
}

/** Whether the clone's list has `stamp`. One that is a day old does not count, so that a clone in use keeps it fresh. */
export function hasCurrentNeeds(location: Pick<CacheLocation, 'root'>, clone: string, stamp: string): boolean {
  const file = fileOf(location, clone);
  const isCurrent = () =>
    Date.now() - fs.statSync(file).mtimeMs < DAY_MS && readFileAt(file, 0, stamp.length).toString('latin1') === stamp;
  return ignoringIoErrors(() => ignoringError('corrupt', isCurrent)) ?? false;
}

export function removeNeeds(location: CacheLocation, clone: string): void {
  ignoringIoErrors(() => fs.rmSync(fileOf(location, clone), { force: true }));
}
