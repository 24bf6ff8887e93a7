import { parseError } from '../error.ts';

const SIZE = /^(\d+(?:\.(\d*))?|\.(\d+))\s*([kmg]?)b?$/;
const UNITS = ['', 'k', 'm', 'g'];

/** `SIZE`, `<SIZE`, `<=SIZE`, `>SIZE`, `>=SIZE` or `SIZE - SIZE`. */
export function parseSizeTest(written: string): (size: number) => boolean {
  const [, comparison, first = '', second] = /^\s*([<>]=?)?([^-]*)(?:-(.*))?$/s.exec(written) ?? [];
  const { least, most } = parseSize(second !== undefined && comparison ? comparison + first : first);
  if (comparison?.startsWith('<')) return (size) => size < least || (comparison === '<=' && size === least);
  if (comparison) return (size) => size > least || (comparison === '>=' && size === least);
  const highest = second === undefined ? most : parseSize(second).least;
  return (size) => size >= least && size <= highest;
}

/** A size covers all sizes that round down to it: `1k` is 1024 to 2047 bytes, and `1.5k` is 1536 to 1637. */
function parseSize(written: string): { least: number; most: number } {
  const [, amount, decimals, bareDecimals, unit = ''] = SIZE.exec(written.trim().toLowerCase()) ?? [];
  if (amount === undefined) throw parseError(`couldn't parse size: ${written}`);
  const step = 10 ** -(decimals ?? bareDecimals ?? '').length;
  const bytes = (count: number) => Math.floor(count * 1024 ** UNITS.indexOf(unit));
  return { least: bytes(Number(amount)), most: bytes(Number(amount) + step) - 1 };
}
