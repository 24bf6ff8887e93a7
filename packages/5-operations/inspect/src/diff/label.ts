import { textFromLatin1 } from '@shoal/core';
import { compareLines, trimSpaceEnd } from '@shoal/delta';
import type { LabeledText } from '@shoal/query';
import type { FileDiff } from './format.ts';

type Sign = '-' | '+';

const HEADER_LABELS: Readonly<Record<string, string>> = {
  diff: 'diff.diffline',
  '---': 'diff.file_a',
  '+++': 'diff.file_b',
};
const SIGN_LABELS = { '-': 'diff.deleted', '+': 'diff.inserted' } as const;
/** A larger change is not compared by word, because each word takes as much memory as a line does. */
const LARGEST_CHANGE_BY_WORD = 4 << 20;
const TABS_OR_NOT = /\t+|[^\t]+/g;
const WORDS = /\t+| +|[\w\x80-\xff]+|./gs;

/** A file's diff with hg's colour labels. `byWord` also tells the changed words of a line from the others. */
export function* labelDiff({ header, body, isBinary }: FileDiff, byWord: boolean): Generator<LabeledText> {
  const pieces = header.flatMap((line) =>
    labelLine(line, HEADER_LABELS[line.slice(0, line.indexOf(' '))] ?? 'diff.extended'),
  );
  const runs: Iterable<LabeledText> = isBinary ? body.map((text) => ({ text })) : labelHunks(body, byWord);
  for (const part of [pieces, runs])
    for (const { text, label } of part) if (text) yield { text: textFromLatin1(text), label };
}

function labelLine(line: string, label: string): LabeledText[] {
  const text = trimSpaceEnd(line);
  return [{ text, label }, { text: line.slice(text.length, -1), label: 'diff.trailingwhitespace' }, { text: '\n' }];
}

function* labelHunks(body: readonly string[], byWord: boolean): Generator<LabeledText> {
  let changed: string[] = [];
  for (const line of [...body, '']) {
    if (line.startsWith('-') || line.startsWith('+')) {
      changed.push(line);
      continue;
    }
    const hasWords = byWord && changed.reduce((size, { length }) => size + length, 0) <= LARGEST_CHANGE_BY_WORD;
    const [removed, added] = [wordsOf(changed, '-', hasWords), wordsOf(changed, '+', hasWords)];
    if (removed.length > 0 && added.length > 0) yield* labelWords(removed, added);
    else for (const whole of changed) yield* labelText(whole, SIGN_LABELS[whole.startsWith('-') ? '-' : '+']);
    changed = [];
    yield* line.startsWith('@') ? labelLine(line, 'diff.hunk') : [{ text: line }];
  }
}

function wordsOf(lines: readonly string[], sign: Sign, byWord: boolean): string[] {
  return byWord ? lines.flatMap((line) => (line.startsWith(sign) ? (line.slice(1).match(WORDS) ?? []) : [])) : [];
}

function* labelWords(removed: readonly string[], added: readonly string[]): Generator<LabeledText> {
  const stretches = compareLines(removed, added);
  for (const sign of ['-', '+'] as const) {
    let startsLine = true;
    for (const { kind, aStart, aEnd, bStart, bEnd } of stretches) {
      const words = sign === '-' ? removed.slice(aStart, aEnd) : added.slice(bStart, bEnd);
      for (const text of words.join('').match(/[^\n]*\n|[^\n]+/g) ?? []) {
        if (startsLine) yield { text: sign, label: SIGN_LABELS[sign] };
        yield* labelText(text, `${SIGN_LABELS[sign]}.${kind === 'same' ? 'unchanged' : 'changed'}`);
        startsLine = text.endsWith('\n');
      }
    }
  }
}

/** Tabs have a label of their own, and so has white space before a newline. */
function* labelText(text: string, label: string): Generator<LabeledText> {
  const newline = /\r?\n$/.exec(text)?.[0] ?? '';
  const filled = newline ? trimSpaceEnd(text) : text;
  for (const run of filled.match(TABS_OR_NOT) ?? [])
    yield { text: run, label: run.startsWith('\t') ? 'diff.tab' : label };
  yield { text: text.slice(filled.length, text.length - newline.length), label: 'diff.trailingwhitespace' };
  yield { text: newline };
}
