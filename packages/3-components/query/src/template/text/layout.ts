/** Lays text out as hg does. */
import { pathFromText } from '@shoal/core';
import { eastAsianWidth } from 'get-east-asian-width';

const PARAGRAPH_BREAK = /(\n\n|\n\s*[-*]\s*)/;
const TAB_WIDTH = 8;
const FALLBACK_WIDTH = 78;
const BYTE_ESCAPES: Readonly<Record<string, string>> = { '\n': 'n', '\r': 'r', '\t': 't', '\\': '\\', "'": "'" };

/** The columns that `text` takes on a terminal. As in hg, wide characters take two and all others take one. */
export function columnWidth(text: string): number {
  let width = 0;
  for (const char of text) width += char <= '~' ? 1 : eastAsianWidth(char.codePointAt(0) ?? 0);
  return width;
}

/** As much of the start of `text` as fits in `width` columns. */
export function fitColumns(text: string, width: number): string {
  let [end, used] = [0, 0];
  for (const char of text) {
    used += columnWidth(char);
    if (used > width) break;
    end += char.length;
  }
  return text.slice(0, end);
}

export function splitTextLines(text: string): string[] {
  const lines = text.split(/\r\n|\r|\n/);
  return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
}

export function firstLine(text: string): string {
  return text.split(/[\r\n]/, 1)[0] ?? '';
}

/** Only ASCII counts as space here, unlike in `trim`. */
export function trimSpace(text: string): string {
  return trimCharacters(text, ' \t\n\r\f\v');
}

export function trimCharacters(text: string, unwanted: string): string {
  let [start, end] = [0, text.length];
  while (start < end && unwanted.includes(text.charAt(start))) start++;
  while (end > start && unwanted.includes(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Writes all but printable ASCII with backslashes. */
export function escapeBytes(text: string): string {
  return pathFromText(text).replace(
    /[\\']|[^ -~]/g,
    (byte) => `\\${BYTE_ESCAPES[byte] ?? `x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`}`,
  );
}

export function indent(text: string, prefix: string, firstPrefix: string): string {
  const lines = splitTextLines(text).map(
    (line, i) => (trimSpace(line) === '' ? '' : i === 0 ? firstPrefix : prefix) + line,
  );
  return lines.join('\n') + (text.endsWith('\n') ? '\n' : '');
}

/** Wraps each paragraph, and each item of a bulleted list. */
export function fill(text: string, width: number, first = '', hanging = ''): string {
  const parts = text.split(PARAGRAPH_BREAK);
  const last = parts.pop() ?? '';
  parts.push(last.trimEnd(), last.slice(last.trimEnd().length));
  // hg wraps once to collapse spaces and again to indent. The result differs from one pass where a word was split.
  const rewrap = (paragraph: string) =>
    wrap(wrap(paragraph, width, '', '').replace(/ {2,}/g, ' '), width, first, hanging);
  return parts.map((part, i) => (i % 2 === 0 ? rewrap(part) : part)).join('');
}

function wrap(text: string, wanted: number, first: string, hanging: string): string {
  const longestIndent = Math.max(first.length, hanging.length);
  const width = wanted > longestIndent ? wanted : Math.max(FALLBACK_WIDTH, longestIndent + 1);
  // A line may also end after the hyphen of a compound word, and around a dash.
  const breaks = /( +)|(?<=\p{L}-?\p{L}-)(?=\p{L}-?\p{L})|(?<=[\w!"'&.,?])(-{2,})(?=\w)/u;
  const chunks = text
    .replace(/([^\t\n\r]*)\t/g, (_, before: string) => before + ' '.repeat(TAB_WIDTH - (before.length % TAB_WIDTH)))
    .replace(/[\t\n\v\f\r]/g, ' ')
    .split(breaks)
    .filter(Boolean)
    .reverse();
  const lines: string[] = [];
  while (chunks.length > 0) {
    const prefix = lines.length === 0 ? first : hanging;
    if (lines.length > 0 && chunks.at(-1)?.startsWith(' ')) chunks.pop();
    const line = takeLine(chunks, width - prefix.length);
    if (line.at(-1)?.trim() === '') line.pop();
    if (line.length > 0) lines.push(prefix + line.join(''));
  }
  return lines.join('\n');
}

/** Takes from the end of `chunks` what fits. A word that is longer than any line is cut. */
function takeLine(chunks: string[], width: number): string[] {
  const line: string[] = [];
  let room = width;
  for (let chunk = chunks.pop(); chunk !== undefined; chunk = chunks.pop()) {
    const size = columnWidth(chunk);
    if (size > room) {
      const [firstCharacter = ''] = line.length === 0 ? chunk : '';
      const head = size > width ? fitColumns(chunk, Math.max(room, 1)) || firstCharacter : '';
      if (size > width) line.push(head);
      if (head !== chunk) chunks.push(chunk.slice(head.length));
      break;
    }
    line.push(chunk);
    room -= size;
  }
  return line;
}
