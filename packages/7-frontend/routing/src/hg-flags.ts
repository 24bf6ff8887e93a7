/** The flags that hg has on shoal's commands, and that only hg runs. */
import type { Flag, Flags } from '@shoal/arguments';

/** `x/name=` has the short form `-x`, and takes a value. */
const GLOBAL = 'config-file= debugger profile';
export const HG_ONLY_FLAGS: Readonly<Record<string, string>> = {
  config: 'exp-all-known',
  diff: 'ignore-changes-from-ancestors',
  graft: 'to=',
  help: 'e/extension',
  pull: 'remote-hidden',
  rebase: 'i/interactive auto-orphans= confirm',
  serve: 'certificate= daemon-postexec= n/name= style= t/templates= web-conf= webdir-conf= S/subrepos',
};

/** For the parser, so that it reads a command line as hg would. */
export function hgOnlyFlags(command: string | undefined): Flags {
  const specs = `${GLOBAL} ${HG_ONLY_FLAGS[command ?? ''] ?? ''}`.matchAll(/(?:(\w)\/)?([\w-]+)(=?)/g);
  return Object.fromEntries(
    Array.from(specs, ([, short, name = '', value]): [string, Flag] => [
      name,
      { help: '', isSecondary: true, ...(short && { short }), ...(value && { value: 'VALUE' }) },
    ]),
  );
}
