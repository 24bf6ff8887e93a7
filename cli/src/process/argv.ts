import { decodeText, readIfExists } from '@shoal/core';

/** The program's arguments. Node replaces bytes that are not UTF-8, so where it did, they are read again from Linux. */
export function commandLine(): string[] {
  const words = process.argv.slice(2);
  const raw = words.some((word) => word.includes('\ufffd')) ? readIfExists('/proc/self/cmdline') : undefined;
  return raw ? decodeText(raw).split('\0').slice(0, -1).slice(-words.length) : words;
}

export function isNamedHg(program = ''): boolean {
  return /(?:^|\/)hg$/.test(program);
}
