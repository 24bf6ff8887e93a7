/**
 * Linux's table of the mounts that a process sees, `/proc/PID/mountinfo`. A mount is one line:
 *
 *     id  parent's id  major:minor  root  mount point  options  [tags...]  -  type  source  options of the file system
 *
 * A blank, tab, newline or backslash in a field is written as a backslash and three octal digits.
 */
import fs from 'node:fs';
import { ignoringIoErrors } from '@shoal/core';

export interface Mount {
  readonly point: string;
  /** Leaves out ids and tags, so that it is equal for the copies of a mount in two namespaces. */
  readonly description: string;
}

export function readMounts(pid: number | 'self'): Mount[] | undefined {
  const table = ignoringIoErrors(() => fs.readFileSync(`/proc/${pid}/mountinfo`, 'latin1'));
  return table === undefined ? undefined : parseMounts(table);
}

/** `table` has one char for each byte. */
export function parseMounts(table: string): Mount[] {
  const rows = table.split('\n').flatMap((line) => {
    const [id, parent, device, root, point, options] = line.split(' ', 6);
    if (point === undefined) return [];
    return { id, parent, point, what: `${device} ${root} ${point} ${options}${line.slice(line.indexOf(' - '))}` };
  });
  const byId = new Map(rows.map(({ id, what }) => [id, what]));
  // Where two mounts share a mount point, the visible one has the hidden one as its parent.
  return rows.map(({ parent, point, what }) => ({
    point: unescapeField(point),
    description: `${what} on ${byId.get(parent) ?? ''}`,
  }));
}

/** Gives equal strings for two tables that show the same files, in whatever order they list the mounts. */
export function describeMounts(mounts: readonly Mount[]): string {
  return mounts
    .map(({ description }) => description)
    .sort()
    .join('\n');
}

function unescapeField(field: string): string {
  if (!/[\\\x80-\xff]/.test(field)) return field;
  const bytes = field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  return Buffer.from(bytes, 'latin1').toString();
}
