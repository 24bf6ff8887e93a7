/** The checks of the user's settings, and of the programs that they name. */
import { spawnSync } from 'node:child_process';
import { splitWords } from '@shoal/arguments';
import {
  type Config,
  coversSetting,
  HARMLESS_SETTINGS,
  OLDER_NAMES,
  SETTINGS,
  type SettingName,
  UNSUPPORTED_SETTINGS,
  unsupportedSettings,
} from '@shoal/config';
import { didYouMean, isShoalError, startingFolder } from '@shoal/core';
import { defaultUser } from '@shoal/history';
import type { Check, Finding } from './finding.ts';

/** Extensions have settings of their own, so an unknown name is reported only if it is nearly a known one. */
const SHORTEST_WITH_TWO_TYPOS = 10;
/** In these sections the user chooses the names, so none is unknown. */
const FREE_SECTIONS = /^(alias|auth|color|defaults|extensions|hooks|paths|logtoprocess|merge-\w+|\w+alias|templates)$/;

function isSetting(key: string): key is SettingName {
  return Object.hasOwn(SETTINGS, key);
}

function isHgSetting(section: string, name: string): boolean {
  return [...HARMLESS_SETTINGS, ...UNSUPPORTED_SETTINGS].some((rule) => coversSetting(rule, section, name));
}

export const checkSettings: Check = ({ config }) => {
  const names = [...Object.keys(SETTINGS), ...Object.values(OLDER_NAMES), 'ui.username'];
  const problems = config.items().flatMap(({ section, name, source }): Finding[] => {
    const key = `${section}.${name}`;
    if (isSetting(key)) return badValue(config, key);
    if (names.includes(key) || FREE_SECTIONS.test(section) || isHgSetting(section, name)) return [];
    const suggestion = didYouMean(key, names, key.length >= SHORTEST_WITH_TWO_TYPOS ? 2 : 1);
    if (!suggestion && section !== 'shoal') return [];
    return [{ detail: `${source}: there is no setting ${key}`, remedy: suggestion ?? 'remove it' }];
  });
  if (problems.length > 0) return problems;
  const keys = config.items();
  const ignored = unsupportedSettings(config).map(({ key }) => key);
  const note = ignored.length > 0 ? `, but only hg heeds ${ignored.join(', ')}` : '';
  return { detail: `${keys.length} in use, and none is wrong${note}` };
};

function badValue(config: Config, key: SettingName): Finding[] {
  try {
    config.get(key);
    return [];
  } catch (error) {
    if (!isShoalError(error, 'config')) throw error;
    return [{ detail: error.message, remedy: `make it ${SETTINGS[key].type}, or remove it` }];
  }
}

export const checkUser: Check = ({ config, invocation }) => {
  let isGuessed = false;
  const name = defaultUser(config, { ...invocation.context, emit: () => (isGuessed = true) });
  return isGuessed
    ? { detail: `none is set, so commits will be by '${name}'`, remedy: 'set ui.username in ~/.hgrc' }
    : { detail: name };
};

/** Whether the shell finds the program that a command starts with. */
function isInstalled({ env, cwd }: Config, command: string): boolean {
  const program = splitWords(command)
    ?.find((word) => !/^\w+=/.test(word))
    ?.replace(/^~(?=\/)/, env.HOME ?? '~');
  return (
    spawnSync('/bin/sh', ['-c', 'command -v -- "$1"', 'sh', program ?? ''], { env, cwd: startingFolder(cwd) })
      .status === 0
  );
}

export const checkEditor: Check = ({ config }) => {
  const command = config.env.HGEDITOR || config.get('ui.editor');
  return isInstalled(config, command)
    ? { detail: command }
    : { detail: `cannot find '${command}'`, remedy: 'install it, or set ui.editor' };
};

export const checkSsh: Check = ({ config }) => {
  const command = config.get('ui.ssh');
  if (isInstalled(config, command)) return { detail: command };
  const isNeeded = config.paths('default').some(({ location }) => config.expandScheme(location).startsWith('ssh:'));
  return { detail: `cannot find '${command}'`, ...(isNeeded && { remedy: 'install an ssh client, or set ui.ssh' }) };
};
