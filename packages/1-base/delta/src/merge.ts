/** Three-way merge by lines. Texts have one char for each byte. */
import { matchingBlocks, splitLines } from './lines.ts';

export interface MergeSides<Value> {
  readonly local: Value;
  readonly base: Value;
  readonly other: Value;
}

/**
 * What to write where both sides changed the same lines. The `markers` styles leave a conflict; the others resolve it.
 */
export type ConflictStyle = 'markers' | 'markers-with-base' | 'markers-with-diff' | 'local' | 'other' | 'union';

export interface MergedText {
  readonly text: string;
  readonly hasConflicts: boolean;
}

type Lines = readonly string[];
type Marker = (char: string, label?: string) => string;

const MARKER_WIDTH = 7;
const NO_PLACE = -1;

export function mergeTexts(texts: MergeSides<string>, style: ConflictStyle, labels: MergeSides<string>): MergedText {
  const lines = { local: splitLines(texts.local), base: splitLines(texts.base), other: splitLines(texts.other) };
  const newline = /\r\n?$/.exec(lines.local[0] ?? '')?.[0] ?? '\n';
  const marker: Marker = (char, label) => char.repeat(MARKER_WIDTH) + (label ? ` ${label}` : '') + newline;
  let text = '';
  let hasConflicts = false;
  for (const piece of pieces(lines)) {
    hasConflicts ||= typeof piece !== 'string' && style.startsWith('markers');
    text += typeof piece === 'string' ? piece : render(piece, style, labels, marker).flat().join('');
  }
  return { text, hasConflicts };
}

/**
 * Base lines that both sides kept are anchors. The lines between two anchors either merge cleanly or are a conflict.
 */
function* pieces({ local, base, other }: MergeSides<Lines>): Generator<string | MergeSides<Lines>> {
  const [inLocal, inOther] = [placesIn(local, base), placesIn(other, base)];
  let from = { local: 0, base: 0, other: 0 };
  for (let line = 0; line <= base.length; line++) {
    const to = { local: inLocal[line] ?? local.length, base: line, other: inOther[line] ?? other.length };
    if (to.local === NO_PLACE || to.other === NO_PLACE) continue;
    if (to.local > from.local || to.other > from.other) {
      yield mergeGap({
        local: local.slice(from.local, to.local),
        base: base.slice(from.base, to.base),
        other: other.slice(from.other, to.other),
      });
    }
    yield base[line] ?? '';
    from = { local: to.local + 1, base: line + 1, other: to.other + 1 };
  }
}

/** Where each line of `base` is in `side`. */
function placesIn(side: Lines, base: Lines): Int32Array {
  const places = new Int32Array(base.length).fill(NO_PLACE);
  for (const { a, b, length } of matchingBlocks(base, side)) for (let i = 0; i < length; i++) places[a + i] = b + i;
  return places;
}

function mergeGap(gap: MergeSides<Lines>): string | MergeSides<Lines> {
  const [local, base, other] = [gap.local.join(''), gap.base.join(''), gap.other.join('')];
  if (local === base) return other;
  return other === base || other === local ? local : gap;
}

function render(
  gap: MergeSides<Lines>,
  style: ConflictStyle,
  labels: MergeSides<string>,
  marker: Marker,
): (string | Lines)[] {
  const { local, base, other } = gap;
  const [start, middle, end] = [marker('<', labels.local), marker('='), marker('>', labels.other)];
  switch (style) {
    case 'local':
    case 'other':
      return [gap[style]];
    case 'union':
      return [local, other];
    case 'markers-with-base':
      return [start, local, marker('|', labels.base), base, middle, other, end];
    case 'markers-with-diff': {
      const whole = (side: 'local' | 'other') => [marker('=', labels[side]), gap[side]];
      const changes = (side: 'local' | 'other') => [
        marker('-', labels.base),
        marker('+', labels[side]),
        signedLines(base, gap[side]),
      ];
      const otherIsCloser = keptLines(base, local) < keptLines(base, other);
      const sides = otherIsCloser ? [...whole('local'), ...changes('other')] : [...changes('local'), ...whole('other')];
      return [marker('<'), ...sides, marker('>')];
    }
    case 'markers': {
      // As in hg, a line may count towards both the shared start and the shared end.
      const [head, tail] = [sharedStart(local, other), sharedStart([...local].reverse(), [...other].reverse())];
      const inner = (side: Lines) => side.slice(head, side.length - tail);
      return [local.slice(0, head), start, inner(local), middle, inner(other), end, local.slice(local.length - tail)];
    }
  }
}

function sharedStart(a: Lines, b: Lines): number {
  const first = a.findIndex((line, i) => line !== b[i]);
  return first < 0 ? a.length : first;
}

function keptLines(base: Lines, side: Lines): number {
  return matchingBlocks(base, side).reduce((sum, { length }) => sum + length, 0);
}

function signedLines(base: Lines, side: Lines): Lines {
  const signed = (sign: string, lines: Lines) => lines.map((line) => sign + line);
  return matchingBlocks(base, side).flatMap(({ a, b, length }, index, blocks) => {
    const last = blocks[index - 1] ?? { a: 0, b: 0, length: 0 };
    return [
      ...signed('-', base.slice(last.a + last.length, a)),
      ...signed('+', side.slice(last.b + last.length, b)),
      ...signed(' ', base.slice(a, a + length)),
    ];
  });
}
