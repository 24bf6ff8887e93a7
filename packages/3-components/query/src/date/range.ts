/**
 * A date spec is one of:
 *
 *     DATE           the whole period that it names       DATE to DATE   both included
 *     <DATE          at or before                         >DATE          at or after
 *     -DAYS          within that many days of now
 */
import { ShoalError } from '@shoal/core';
import { parseDate } from './parse.ts';

/** Seconds since 1970. Both ends are included, and either may be infinite. */
export interface DateRange {
  readonly start: number;
  readonly end: number;
}

const SECONDS_PER_DAY = 24 * 60 * 60;

export function parseDateRange(written: string, now: number): DateRange {
  const spec = written.trim();
  if (spec === '') throw new ShoalError('input', 'dates cannot consist entirely of whitespace');
  if (spec === '<' || spec === '>') throw new ShoalError('input', `invalid day spec, use '${spec}DATE'`);
  const rest = spec.slice(1);
  if (spec.startsWith('<')) return { start: -Infinity, end: parseDate(rest, 'end', now) };
  if (spec.startsWith('>')) return { start: parseDate(rest, 'start', now), end: Infinity };
  if (spec.startsWith('-')) return { start: now - parseDays(rest) * SECONDS_PER_DAY, end: Infinity };
  const [, first = spec, last = spec] = /^(.*?) to (.*)$/s.exec(spec) ?? [];
  return { start: parseDate(first, 'start', now), end: parseDate(last, 'end', now) };
}

function parseDays(text: string): number {
  if (!/^\s*[+-]?\d+$/.test(text)) throw new ShoalError('input', `invalid day spec: ${text}`);
  if (Number(text) < 0) throw new ShoalError('input', `${text} must be nonnegative (see 'hg help dates')`);
  return Number(text);
}
