export interface Flag {
  readonly short?: string;
  /** What the flag's value is called in help. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: true;
  readonly help: string;
}

export type Flags<Name extends string = string> = Readonly<Record<Name, Flag>>;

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
  encoding: { value: 'NAME', help: 'the encoding of text, which must be utf-8' },
  hidden: { help: 'count hidden changesets, as shoal always does' },
  time: { help: 'print how long the command took' },
  traceback: { help: 'print the stack trace of an error' },
  version: { help: 'print the version and exit' },
  help: { short: 'h', help: 'print help and exit' },
} as const satisfies Flags;

export const PATTERN_FLAGS = {
  include: { short: 'I', value: 'PATTERN', repeats: true, help: 'take only files that match' },
  exclude: { short: 'X', value: 'PATTERN', repeats: true, help: 'leave out files that match' },
} as const satisfies Flags;

export const REMOTE_FLAGS = {
  ssh: { short: 'e', value: 'CMD', help: 'the ssh command' },
  remotecmd: { value: 'CMD', help: 'the command that runs Mercurial on the server' },
  insecure: { help: "do not check the server's https certificate" },
} as const satisfies Flags;
