import { type Flags, secondary } from '../flag.ts';

/** Allowed before and after any command. */
export const GLOBAL_FLAGS = {
  repository: { short: 'R', value: 'REPO', help: 'use the clone in this folder' },
  cwd: { value: 'DIR', help: 'change to this folder first' },
  config: { value: 'SECTION.NAME=VALUE', repeats: true, help: 'override a setting' },
  noninteractive: { short: 'y', help: 'never ask a question' },
  quiet: { short: 'q', help: 'print less' },
  verbose: { short: 'v', help: 'print more' },
  debug: { help: 'print debugging output' },
  color: { value: 'WHEN', help: 'colour the output: auto, always, never or debug' },
  pager: { value: 'WHEN', help: 'use the pager: auto, always or never' },
  'no-daemon': { help: 'do all the work in this process' },
  encoding: { value: 'NAME', help: 'the encoding of users, messages and names (UTF-8)' },
  ...secondary({ encodingmode: { value: 'MODE', help: 'for text that is not in it: strict, replace or ignore' } }),
  hidden: { help: 'count hidden changesets too' },
  time: { help: 'print how long the command took' },
  traceback: { help: 'print the stack trace of an error' },
  version: { help: 'print the version and exit' },
  help: { short: 'h', help: 'print help and exit' },
} as const satisfies Flags;
