import type { Flags } from '../flag.ts';

export const COMMIT_FLAGS = {
  message: { short: 'm', value: 'TEXT', help: 'the commit message' },
  edit: { short: 'e', help: 'open the editor on the message' },
  date: { short: 'd', value: 'DATE', help: 'record this date' },
  user: { short: 'u', value: 'USER', help: 'record this author' },
} as const satisfies Flags;

export const LOGFILE_FLAG = {
  logfile: { short: 'l', value: 'FILE', help: "read the message from a file, or with '-' from standard input" },
} as const satisfies Flags;
