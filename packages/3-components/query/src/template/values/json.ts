/** JSON as hg lays it out. A byte that is not UTF-8 is written as U+DC00 + byte. */
import { pathFromText } from '@shoal/core';
import {
  Concatenation,
  TemplateCollection,
  type TemplateFields,
  type TemplateValue,
  Timestamp,
  toText,
  unwrap,
} from './value.ts';

const SHORT_ESCAPES: Readonly<Record<string, string>> = {
  '"': '\\"',
  '\\': '\\\\',
  '\b': '\\b',
  '\f': '\\f',
  '\n': '\\n',
  '\r': '\\r',
  '\t': '\\t',
};
const ALWAYS_ESCAPED = /["\\]|[^ -~\u0080-\u{10ffff}]|\p{Surrogate}/gu;
const UNSAFE_IN_HTML = /["\\<>]|[^ -~]/g;

/** What the `json` filter prints: plain ASCII that is safe inside HTML. */
export function toJson(value: TemplateValue, toUtf8?: (text: string) => string): string {
  return encode(value, UNSAFE_IN_HTML, toUtf8);
}

/** One row of `-Tjson`, a field to a line. */
export function toJsonRow(fields: TemplateFields): string {
  const lines = Object.keys(fields)
    .sort()
    .flatMap((name) => (fields[name] === undefined ? [] : `  "${name}": ${encode(fields[name], ALWAYS_ESCAPED)}`));
  return ` {\n${lines.join(',\n')}\n }`;
}

function encode(wrapped: TemplateValue, escaped: RegExp, toUtf8 = (text: string) => text): string {
  const value = unwrap(wrapped);
  if (value instanceof Timestamp) return value.json;
  if (typeof value === 'string' || value instanceof Concatenation)
    return `"${toUtf8(toText(value)).replace(escaped, escapeUnit)}"`;
  if (!(value instanceof TemplateCollection)) return String(value);
  const members = value.items.map((item) => encode(item, escaped, toUtf8));
  if (!value.keys) return `[${members.join(', ')}]`;
  const entries = value.keys.map((key, i) => ({ key, text: `${encode(key, escaped)}: ${members[i]}` }));
  entries.sort((a, b) => compareText(a.key, b.key));
  return `{${entries.map(({ text }) => text).join(', ')}}`;
}

function escapeUnit(unit: string): string {
  return SHORT_ESCAPES[unit] ?? `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** By UTF-8 bytes, as hg sorts names. */
export function compareText(a: string, b: string): number {
  return a === b ? 0 : pathFromText(a) < pathFromText(b) ? -1 : 1;
}
