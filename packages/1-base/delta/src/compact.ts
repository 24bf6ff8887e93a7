/**
 * Makes deltas for storage, where only their size and speed matter. Most of two revisions of a file is the same, so
 * native comparisons and searches step over the long shared runs, and only the gaps between those are split into lines.
 */
import { commonPrefixSize, commonSuffixSize } from './common-affix.ts';
import { encodeDelta, HUNK_HEADER_SIZE, type Hunk, parseDelta } from './hunks.ts';
import { makeDelta } from './make.ts';

/** The bytes `start..end` of the base give way to the bytes `from..to` of the text. */
interface Change {
  start: number;
  end: number;
  from: number;
  to: number;
}

/** How many bytes of the text are looked for in the base. */
const PROBE_SIZE = 48;
/** A probe is looked for only this far into the base, and further as the probes fail, so that time stays linear. */
const FIRST_REACH = 2048;
const REACH_PER_BYTE_SKIPPED = 8;
/** A shared run that is short beside the gap before it may be chance, and would hide better matches in that gap. */
const GAP_PER_BYTE_SHARED = 2;
/** Comparing the lines of a smaller gap would save next to nothing. */
const SMALLEST_COMPARED_GAP = 96;

/** A delta that turns `base` into `text`. Unlike those of `makeDelta`, its hunks may start and end within a line. */
export function makeCompactDelta(base: Buffer, text: Buffer): Buffer {
  const changes: Change[] = [];
  for (const gap of gapsBetweenRuns(base, text)) {
    for (const change of changesInGap(base, text, gap)) {
      const last = changes.at(-1);
      if (last && change.start - last.end <= HUNK_HEADER_SIZE) [last.end, last.to] = [change.end, change.to];
      else changes.push(change);
    }
  }
  return encodeDelta(changes.map(({ start, end, from, to }): Hunk => ({ start, end, data: text.subarray(from, to) })));
}

function gapsBetweenRuns(base: Buffer, text: Buffer): Change[] {
  const gaps: Change[] = [];
  let start = commonPrefixSize(base, text);
  let from = start;
  for (let skipped = PROBE_SIZE; from + skipped + PROBE_SIZE <= text.length; ) {
    const probe = from + skipped;
    const reach = base.subarray(start, start + FIRST_REACH + REACH_PER_BYTE_SKIPPED * skipped);
    const found = reach.indexOf(text.subarray(probe, probe + PROBE_SIZE));
    if (found >= 0) {
      const before = commonSuffixSize(reach.subarray(0, found), text.subarray(from, probe));
      const after = commonPrefixSize(base.subarray(start + found), text.subarray(probe));
      if ((before + after) * GAP_PER_BYTE_SHARED >= Math.max(found, skipped) - before) {
        gaps.push({ start, end: start + found - before, from, to: probe - before });
        [start, from, skipped] = [start + found + after, probe + after, PROBE_SIZE];
        continue;
      }
    }
    skipped *= 2;
  }
  const tail = commonSuffixSize(base.subarray(start), text.subarray(from));
  const last = { start, end: base.length - tail, from, to: text.length - tail };
  if (last.start < last.end || last.from < last.to) gaps.push(last);
  return gaps;
}

function changesInGap(base: Buffer, text: Buffer, gap: Change): Change[] {
  const [removed, added] = [base.subarray(gap.start, gap.end), text.subarray(gap.from, gap.to)];
  if (Math.min(removed.length, added.length) < SMALLEST_COMPARED_GAP) return [gap];
  let growth = 0;
  return parseDelta(makeDelta(removed, added), removed.length).map(({ start, end, data }) => {
    const from = gap.from + start + growth;
    growth += data.length - (end - start);
    const head = commonPrefixSize(removed.subarray(start, end), data);
    const tail = commonSuffixSize(removed.subarray(start + head, end), data.subarray(head));
    return {
      start: gap.start + start + head,
      end: gap.start + end - tail,
      from: from + head,
      to: from + data.length - tail,
    };
  });
}
