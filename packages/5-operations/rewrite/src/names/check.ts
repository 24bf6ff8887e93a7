import { ShoalError } from '@shoal/core';

const RESERVED = ['tip', '.', 'null'];
const FORBIDDEN = new Map([
  [':', ':'],
  ['\0', '\\x00'],
  ['\n', '\\n'],
  ['\r', '\\r'],
]);

/** Refuses a name for a branch, bookmark or tag that a revset, or the file that lists it, could not hold. */
export function refuseInvalidName(name: string): void {
  if (RESERVED.includes(name)) throw new ShoalError('input', `the name '${name}' is reserved`);
  for (const [char, shown] of FORBIDDEN) {
    if (name.includes(char)) throw new ShoalError('input', `'${shown}' cannot be used in a name`);
  }
  if (/^[+-]?\d+$/.test(name)) throw new ShoalError('input', 'cannot use an integer as a name');
}
