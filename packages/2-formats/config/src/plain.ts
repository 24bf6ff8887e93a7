/** `HGPLAIN` asks for output that scripts can rely on, so it hides the settings in files that would change it. */
import type { Environment } from './environment/variables.ts';
import type { ConfigChange } from './hgrc/parse.ts';

const HIDDEN_SECTIONS = ['command-templates', 'commands', 'defaults'];
/** `HGPLAINEXCEPT` can keep any of these sections, by naming it. */
const ALIAS_SECTIONS = ['alias', 'revsetalias', 'templatealias'];
const HIDDEN_UI_SETTINGS = [
  'debug',
  'fallbackencoding',
  'logtemplate',
  'message-output',
  'quiet',
  'slash',
  'statuscopies',
  'style',
  'traceback',
  'verbose',
];

export function isPlain(env: Environment, feature?: string): boolean {
  if (env.HGPLAIN === undefined && env.HGPLAINEXCEPT === undefined) return false;
  return feature === undefined || !(env.HGPLAINEXCEPT ?? '').trim().split(',').includes(feature);
}

export function isHiddenByPlain({ section, name }: ConfigChange, env: Environment): boolean {
  if (ALIAS_SECTIONS.includes(section)) return isPlain(env, section);
  return isPlain(env) && (section === 'ui' ? HIDDEN_UI_SETTINGS.includes(name) : HIDDEN_SECTIONS.includes(section));
}
