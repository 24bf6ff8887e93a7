import type { ConfigItem } from './hgrc/parse.ts';

/** The part of a `Config` that is needed here. */
interface Config {
  section(name: string): ConfigItem[];
}

/** shoal does the work of these extensions of hg's itself, whether or not they are enabled. */
const COVERED =
  'absorb amend censor color graphlog histedit lfs logtoprocess pager progress purge rebase relink remotefilelog share shelve sparse split sqlitestore strip uncommit';

/** The commands that hg's own extensions add, so that hg need not be asked. */
const EXTENSION_COMMANDS: Readonly<Record<string, string>> = {
  automv: '',
  beautifygraph: '',
  blackbox: 'blackbox',
  children: 'children',
  churn: 'churn',
  closehead: 'close-head close-heads',
  convert: 'convert',
  eol: '',
  fix: 'fix',
  fsmonitor: '',
  gpg: 'sigcheck sign sigs',
  journal: 'journal',
  patchbomb: 'email',
  record: 'record',
  schemes: '',
  show: 'show',
  transplant: 'transplant',
};

function enabledExtensions(config: Config): string[] {
  return config
    .section('extensions')
    .flatMap(({ name, value }) => (name.includes(':') || value.startsWith('!') ? [] : name.replace(/^hgext[./]/, '')));
}

export function isExtensionEnabled(config: Config, name: string): boolean {
  return enabledExtensions(config).includes(name);
}

/** The enabled extensions that may give hg commands, flags or functions that shoal lacks. */
export function foreignExtensions(config: Config): string[] {
  return enabledExtensions(config).filter((name) => !COVERED.split(' ').includes(name));
}

/** The commands of the enabled extensions, as far as they are known. */
export function extensionCommands(config: Config): string[] {
  return foreignExtensions(config).flatMap((name) =>
    Object.hasOwn(EXTENSION_COMMANDS, name) ? (EXTENSION_COMMANDS[name]?.match(/\S+/g) ?? []) : [],
  );
}

/** Whether an extension is enabled of which only hg can say what it adds. */
export function hasUnknownExtension(config: Config): boolean {
  return foreignExtensions(config).some((name) => !Object.hasOwn(EXTENSION_COMMANDS, name));
}
