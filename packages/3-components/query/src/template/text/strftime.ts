import type { ChangesetDate } from '@shoal/revlog';

/** C's `strftime` in the C locale, with hg's `%1` and `%2` for the hours and the minutes of the zone. */

const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const DAY_MS = 86_400_000;
/** hg shows no date beyond a signed 32-bit count of seconds. */
const LATEST = 2 ** 31 - 1;

const SHORTHANDS: Readonly<Record<string, string>> = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  h: '%b',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
  z: '%1%2',
};

const two = (number: number, filler = '0') => String(number).padStart(2, filler);
const daysIntoYear = (time: Date) => Math.floor((time.getTime() - Date.UTC(time.getUTCFullYear())) / DAY_MS);
const isoWeekday = (time: Date) => time.getUTCDay() || 7;
/** An ISO week belongs to the year of its Thursday. */
const thursday = (time: Date) => new Date(time.getTime() + (4 - isoWeekday(time)) * DAY_MS);

const FIELDS: Readonly<Record<string, (time: Date, offset: number) => string | number | undefined>> = {
  1: (_, offset) => (offset > 0 ? '-' : '+') + two(Math.floor(Math.abs(offset) / 3600)),
  2: (_, offset) => two(Math.floor(Math.abs(offset) / 60) % 60),
  a: (time) => WEEKDAYS[time.getUTCDay()]?.slice(0, 3),
  A: (time) => WEEKDAYS[time.getUTCDay()],
  b: (time) => MONTHS[time.getUTCMonth()]?.slice(0, 3),
  B: (time) => MONTHS[time.getUTCMonth()],
  C: (time) => Math.floor(time.getUTCFullYear() / 100),
  d: (time) => two(time.getUTCDate()),
  e: (time) => two(time.getUTCDate(), ' '),
  G: (time) => thursday(time).getUTCFullYear(),
  H: (time) => two(time.getUTCHours()),
  I: (time) => two(time.getUTCHours() % 12 || 12),
  j: (time) => String(daysIntoYear(time) + 1).padStart(3, '0'),
  k: (time) => two(time.getUTCHours(), ' '),
  l: (time) => two(time.getUTCHours() % 12 || 12, ' '),
  m: (time) => two(time.getUTCMonth() + 1),
  M: (time) => two(time.getUTCMinutes()),
  n: () => '\n',
  p: (time) => (time.getUTCHours() < 12 ? 'AM' : 'PM'),
  P: (time) => (time.getUTCHours() < 12 ? 'am' : 'pm'),
  s: (time) => Math.floor(time.getTime() / 1000),
  S: (time) => two(time.getUTCSeconds()),
  t: () => '\t',
  u: isoWeekday,
  U: (time) => two(Math.floor((daysIntoYear(time) + 7 - time.getUTCDay()) / 7)),
  V: (time) => two(Math.floor(daysIntoYear(thursday(time)) / 7) + 1),
  w: (time) => time.getUTCDay(),
  W: (time) => two(Math.floor((daysIntoYear(time) + 8 - isoWeekday(time)) / 7)),
  y: (time) => two(time.getUTCFullYear() % 100),
  Y: (time) => time.getUTCFullYear(),
  Z: () => '',
  '%': () => '%',
};

/** Without a format: `Mon Sep 04 15:13:13 2006 +0700`. */
export function strftime(date: ChangesetDate, format?: string): string {
  const time = new Date(Math.max(Math.min(date.seconds - date.offset, LATEST), -LATEST - 1) * 1000);
  if (format === undefined) {
    // `log` prints thousands of these, and this is several times as quick as reading a format.
    const { a, b, d, H, M, S, Y, 1: zoneHours, 2: zoneMinutes } = FIELDS;
    const of = (field: typeof a) => field?.(time, date.offset);
    return `${of(a)} ${of(b)} ${of(d)} ${of(H)}:${of(M)}:${of(S)} ${of(Y)} ${of(zoneHours)}${of(zoneMinutes)}`;
  }
  return format.replace(/%(-?)(.)/g, (written, unpadded: string, letter: string) => {
    const shorthand = SHORTHANDS[letter];
    const text = shorthand ? strftime(date, shorthand) : String(FIELDS[letter]?.(time, date.offset) ?? written);
    return unpadded ? text.replace(/^[0 ]+(?=.)/, '') : text;
  });
}
