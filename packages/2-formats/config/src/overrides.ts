import { ShoalError } from '@shoal/core';
import type { Environment } from './environment/variables.ts';
import type { Assignment } from './hgrc/parse.ts';

export const OVERRIDE_SOURCE = '--config';

/** Later rows win. */
const VARIABLES = [
  { variable: 'EDITOR', section: 'ui', name: 'editor' },
  { variable: 'VISUAL', section: 'ui', name: 'editor' },
  { variable: 'PAGER', section: 'pager', name: 'pager' },
];

/** Reads the argument of one `--config`. */
export function parseOverride(text: string): Assignment {
  const [, key = '', value = ''] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
  const [, section, name] = /^([^.]+)\.(.+)$/s.exec(key.trim()) ?? [];
  if (section === undefined || name === undefined) {
    throw new ShoalError('input', `malformed --config option: '${text}' (use --config section.name=value)`);
  }
  return { kind: 'set', section, name, value: value.trim(), source: OVERRIDE_SOURCE };
}

/** The settings that environment variables stand for. */
export function environmentSettings(env: Environment): Assignment[] {
  return VARIABLES.flatMap(({ variable, section, name }) => {
    const value = env[variable];
    return value === undefined ? [] : { kind: 'set', section, name, value, source: `$${variable}` };
  });
}
