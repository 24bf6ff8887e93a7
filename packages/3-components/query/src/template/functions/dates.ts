import { secondsWest } from '../../date/parse.ts';
import { strftime } from '../text/strftime.ts';
import { Timestamp } from '../values/value.ts';
import { type TemplateCall, type TemplateFunction, type TemplateFunctions, toInteger } from './call.ts';

const DAY = 24 * 60 * 60;
const YEAR = 365 * DAY;
const SHORT_DATE = '%Y-%m-%d';
const UNITS = { year: YEAR, month: 30 * DAY, week: 7 * DAY, day: DAY, hour: 3600, minute: 60, second: 1 };

const filter = (show: (date: Timestamp) => string): TemplateFunction => ({
  parameters: ['date'],
  run: (call) => show(call.date('date')),
});

const dateOf = (call: TemplateCall) => call.date('date', `${call.name} expects a date information`);

export const DATE_FUNCTIONS: TemplateFunctions = {
  age: filter((date) => age(date, Date.now() / 1000)),
  date: {
    parameters: ['date', 'fmt?'],
    run: (call) => strftime(dateOf(call), call.has('fmt') ? call.text('fmt') : undefined),
  },
  hgdate: filter(({ seconds, offset }) => `${Math.trunc(seconds)} ${offset}`),
  isodate: filter((date) => strftime(date, '%F %R %z')),
  isodatesec: filter((date) => strftime(date, '%F %T %z')),
  localdate: { parameters: ['date', 'tz?'], run: (call) => new Timestamp(dateOf(call).seconds, zoneOf(call)) },
  rfc3339date: filter((date) => strftime(date, '%FT%T%1:%2')),
  rfc822date: filter((date) => strftime(date, '%a, %d %b %Y %T %z')),
  shortdate: filter((date) => strftime(date, SHORT_DATE)),
};

function age(date: Timestamp, now: number): string {
  const isFuture = date.seconds > now;
  const span = Math.max(Math.floor(Math.abs(now - date.seconds)), 1);
  if (isFuture && span > 30 * YEAR) return 'in the distant future';
  if (!isFuture && span > 2 * YEAR) return strftime(date, SHORT_DATE);
  const [unit, size] = Object.entries(UNITS).find(([, size]) => span >= 2 * size) ?? ['second', 1];
  const count = Math.floor(span / size);
  return `${count} ${unit}${count === 1 ? '' : 's'} ${isFuture ? 'from now' : 'ago'}`;
}

/** As in hg, the local offset is the current one, not the one in force at the date. */
function zoneOf(call: TemplateCall): number {
  if (!call.has('tz')) return new Date().getTimezoneOffset() * 60;
  const zone = call.text('tz');
  if (['UTC', 'GMT', 'Z'].includes(zone)) return 0;
  const signed = /^([+-])(\d\d):?(\d\d)$/.exec(zone);
  return signed ? secondsWest(signed) : toInteger(zone, 'localdate expects a timezone');
}
