import type { Flags } from '../flag.ts';

export const REMOTE_FLAGS = {
  ssh: { short: 'e', value: 'CMD', help: 'the ssh command' },
  remotecmd: { value: 'CMD', help: 'the command that runs Mercurial on the server' },
  insecure: { help: "do not check the server's https certificate" },
} as const satisfies Flags;
