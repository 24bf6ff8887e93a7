/** Parses one date in the forms of `hg help dates`. Without a time zone, it is in local time. */
import { parseError } from '../error.ts';

/** A date such as `May 2020` is a period. This picks its first second or its last. */
export type PeriodEdge = 'start' | 'end';

type Fields = Partial<Record<string, string>>;

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)';
const YEAR = '(?<year>\\d{4})';
const MONTH = '(?<month>\\d\\d?)';
const MONTH_NAME = `(?<month>${MONTHS.join('|')})`;
const DAY = '(?<day>\\d\\d?)';
const CLOCK = '(?<hour>\\d\\d?):(?<minute>\\d\\d?)(?::(?<second>\\d\\d?))?(?<half>[ap]m)?';

const FORMS = [
  `${YEAR}(?:-${MONTH}(?:-${DAY}(?:[t ]${CLOCK})?)?)?`,
  `${YEAR}-${MONTH}-${DAY}[t ](?<hour>\\d\\d)(?<minute>\\d\\d)(?<second>\\d\\d)?`,
  `${MONTH}-${DAY}`,
  `${MONTH}/${DAY}(?:/(?<year>\\d{4}|\\d\\d?))?`,
  `(?:${WEEKDAY} )?${MONTH_NAME}(?: ${DAY}(?: ${CLOCK})?)?(?: ${YEAR})?`,
  `${WEEKDAY}, ${DAY} ${MONTH_NAME} ${YEAR} ${CLOCK}`,
  CLOCK,
];

export const ZONE = / ?(?:GMT|UTC|(?<=\d)Z|([+-])(\d\d):?(\d\d))$/;
/** hg's internal form: seconds since 1970, and a zone offset that does not change the instant. */
const INTERNAL_FORM = /^([+-]?\d+) [+-]?\d+$/;
const DAYS_AGO = new Map([
  ['today', 0],
  ['yesterday', 1],
]);
/** POSIX's rule for two-digit years: from this one on they are in the 1900s. */
const CENTURY_PIVOT = 69;
const LAST_LEAP_SECOND = 61;
const MS_PER_SECOND = 1000;

/** Times are in seconds since 1970. */
export function parseDate(written: string, edge: PeriodEdge, now: number): number {
  const text = written.trim().replace(/\s+/g, ' ');
  if (text === 'now') return now;
  const internal = INTERNAL_FORM.exec(text);
  if (internal) return Number(internal[1]);

  const today = new Date(now * MS_PER_SECOND);
  const zone = ZONE.exec(text);
  const fields = namedDay(text, today) ?? readFields(text.slice(0, zone?.index));
  const moment = fields && complete(fields, edge, today);
  if (!moment) throw parseError(`invalid date: '${written.trim()}'`);
  if (!zone) return new Date(...moment).getTime() / MS_PER_SECOND;
  return Date.UTC(...moment) / MS_PER_SECOND + secondsWest(zone);
}

/** The offset in seconds west of UTC, from a match whose groups are a zone's sign, hours and minutes. */
export function secondsWest([, sign, hours = '0', minutes = '0']: RegExpExecArray): number {
  return (sign === '-' ? 60 : -60) * (Number(hours) * 60 + Number(minutes));
}

function namedDay(text: string, today: Date): Fields | undefined {
  const daysAgo = DAYS_AGO.get(text);
  if (daysAgo === undefined) return undefined;
  const date = new Date(today.getFullYear(), today.getMonth(), today.getDate() - daysAgo);
  return { year: String(date.getFullYear()), month: String(date.getMonth() + 1), day: String(date.getDate()) };
}

function readFields(text: string): Fields | undefined {
  const lowered = text.toLowerCase();
  return FORMS.map((form) => new RegExp(`^${form}$`).exec(lowered)?.groups).find((fields) => fields !== undefined);
}

type Moment = [year: number, monthIndex: number, day: number, hour: number, minute: number, second: number];

/**
 * Fills in missing fields: larger units from today, and smaller ones from the period's edge. Returns `undefined` for an
 * impossible date.
 */
function complete(fields: Fields, edge: PeriodEdge, today: Date): Moment | undefined {
  const atEdge = (first: number, last: number) => (edge === 'start' ? first : last);
  const isClockOnly = fields.year === undefined && fields.month === undefined;
  const year = fields.year === undefined ? today.getFullYear() : fullYear(fields.year);
  const month = isClockOnly ? today.getMonth() + 1 : monthNumber(fields.month ?? String(atEdge(1, 12)));
  const lastDay = new Date(Date.UTC(year, month, 0)).getUTCDate();
  const day = isClockOnly ? today.getDate() : Number(fields.day ?? atEdge(1, lastDay));
  const clockHour = Number(fields.hour ?? atEdge(0, 23));
  const minute = Number(fields.minute ?? atEdge(0, 59));
  const second = Number(fields.second ?? atEdge(0, 59));

  const isDate = month >= 1 && month <= 12 && day >= 1 && day <= lastDay;
  const isHour = fields.half === undefined ? clockHour <= 23 : clockHour >= 1 && clockHour <= 12;
  if (!isDate || !isHour || minute > 59 || second > LAST_LEAP_SECOND) return undefined;
  const hour = fields.half === undefined ? clockHour : (clockHour % 12) + (fields.half === 'pm' ? 12 : 0);
  return [year, month - 1, day, hour, minute, second];
}

function fullYear(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year >= CENTURY_PIVOT ? 1900 : 2000);
}

function monthNumber(text: string): number {
  return MONTHS.includes(text) ? MONTHS.indexOf(text) + 1 : Number(text);
}
