import { parseError } from '../error.ts';
import { parseDate, secondsWest, ZONE } from './parse.ts';

const LATEST = 2 ** 31 - 1;
/** In seconds west of UTC. */
const EASTMOST = -14 * 3600;
const WESTMOST = 12 * 3600;

/** A date as a changeset records it: with the zone that was written, or else the local one, in seconds west of UTC. */
export function parseZonedDate(written: string, now: number): { seconds: number; offset: number } {
  const seconds = parseDate(written, 'start', now);
  const offset = writtenOffset(written.trim()) ?? Math.round(new Date(seconds * 1000).getTimezoneOffset() * 60);
  if (seconds > LATEST || seconds < -LATEST - 1) throw parseError(`date exceeds 32 bits: ${seconds}`);
  if (offset < EASTMOST || offset > WESTMOST) throw parseError(`impossible time zone offset: ${offset}`);
  // Adding zero turns the -0 of UTC into 0.
  return { seconds, offset: offset + 0 };
}

function writtenOffset(text: string): number | undefined {
  const internal = /^[+-]?\d+\s+([+-]?\d+)$/.exec(text);
  if (internal) return Number(internal[1]);
  const zone = ZONE.exec(text);
  return zone ? secondsWest(zone) : undefined;
}
