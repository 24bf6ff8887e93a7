import type { Args, Flags } from '@shoal/arguments';
import { type LocalEncoding, UTF8 } from '@shoal/config';

/** The flags and operands that hold users, messages and names, as opposed to paths. */
const TEXT_VALUE = /^(?:BOOKMARK|BRANCH|OLD|REV|REVSET|TEXT|USER)$/;
const TAKES_NAMES = /^(?:bookmarks|branch|export|heads|manifest|merge|phase|tag|update)$/;

/** Converts those from the user's encoding to UTF-8, in place. */
export function decodeArgs(command: string, flags: Flags, args: Args, encoding: LocalEncoding): void {
  if (encoding === UTF8) return;
  for (const [name, values] of args.texts)
    if (TEXT_VALUE.test(flags[name]?.value ?? '')) args.texts.set(name, values.map(encoding.fromLocal));
  if (TAKES_NAMES.test(command)) args.operands.splice(0, Infinity, ...args.operands.map(encoding.fromLocal));
}
