import type { GroupEntry } from '@shoal/cache';
import { NULL_NODE, type Rev } from '@shoal/core';
import { parseDelta, patchedSize } from '@shoal/delta';
import type { Filelog } from '@shoal/revlog';

/** A group takes no more revisions once it is this large. */
const ENOUGH_BYTES = 8 << 20;

/** The entries of a group with `revs`, or with the oldest of them. A delta that the filelog stores is not made again. */
export function groupEntries(filelog: Filelog, revs: readonly Rev[]): GroupEntry[] {
  const entries: GroupEntry[] = [];
  /** Of the revisions so far that can be a base. */
  const sizes = new Map<Rev, number>();
  let [total, previous]: [number, Rev | undefined] = [0, undefined];

  const asDelta = (rev: Rev): GroupEntry | undefined => {
    if (previous === undefined || filelog.flags(rev) !== 0) return undefined;
    const stored = filelog.storedDelta(rev);
    const base = [stored?.base, ...filelog.parents(rev)].find((one) => one !== undefined && sizes.has(one)) ?? previous;
    const bytes = stored?.base === base ? stored.delta : filelog.deltaFrom(base, rev);
    const baseSize = sizes.get(base) ?? 0;
    const size = patchedSize(baseSize, parseDelta(bytes, baseSize));
    return bytes.length < size
      ? { node: filelog.node(rev), base: filelog.node(base), bytes, size, flags: 0 }
      : undefined;
  };
  const whole = (rev: Rev): GroupEntry => {
    const { flags, bytes } = filelog.raw(rev);
    return { node: filelog.node(rev), base: NULL_NODE, bytes, size: bytes.length, flags };
  };

  for (const rev of [...new Set(revs)].sort((a, b) => a - b)) {
    if (total >= ENOUGH_BYTES) break;
    // Such a text is asked for alone, so that it can be streamed.
    if (filelog.openLarge?.(rev)) break;
    const entry = asDelta(rev) ?? whole(rev);
    entries.push(entry);
    total += entry.bytes.length;
    if (entry.flags !== 0) continue;
    sizes.set(rev, entry.size);
    previous = rev;
  }
  return entries;
}
