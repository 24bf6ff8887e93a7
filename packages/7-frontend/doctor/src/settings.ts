/** What the user has set. */
import { spawnSync } from 'node:child_process';
import { splitWords } from '@shoal/arguments';
import { type Config, OLDER_NAMES, SETTINGS, type SettingName } from '@shoal/config';
import { isShoalError } from '@shoal/core';
import { defaultUser } from '@shoal/history';
import { distance } from 'fastest-levenshtein';
import type { Check, Finding } from './finding.ts';

/** hg has many settings that shoal does not read, so only a near miss counts as a slip. */
const SHORTEST_WITH_TWO_SLIPS = 10;
/** Their keys are the user's own words. */
const FREE_SECTIONS = /^(alias|auth|color|defaults|extensions|hooks|paths|logtoprocess|merge-\w+|\w+alias|templates)$/;

/** Settings of hg that change what a command of shoal's would print or record, and guard nothing. */
const WITHOUT_EFFECT = [
  'commands.commit.post-status',
  'commands.status.terse',
  'experimental.hook-track-tags',
  'rewrite.update-timestamp',
  'ui.detailed-exit-code',
  'ui.message-output',
  'ui.style',
  'ui.user',
];

function isSetting(key: string): key is SettingName {
  return Object.hasOwn(SETTINGS, key);
}

export const checkSettings: Check = ({ config }) => {
  const names = [...Object.keys(SETTINGS), ...Object.values(OLDER_NAMES), 'ui.username'];
  const problems = config.items().flatMap(({ section, name, source }): Finding[] => {
    const key = `${section}.${name}`;
    if (isSetting(key)) return badValue(config, key);
    if (names.includes(key) || FREE_SECTIONS.test(section)) return [];
    const [nearest = ''] = names.toSorted((a, b) => distance(key, a) - distance(key, b));
    const isSlip = distance(key, nearest) <= (key.length >= SHORTEST_WITH_TWO_SLIPS ? 2 : 1);
    if (!isSlip && section !== 'shoal') return [];
    return [
      { detail: `${source}: there is no setting ${key}`, remedy: isSlip ? `did you mean ${nearest}?` : 'remove it' },
    ];
  });
  if (problems.length > 0) return problems;
  const keys = config.items().map(({ section, name }) => `${section}.${name}`);
  const inert = keys.filter((key) => WITHOUT_EFFECT.includes(key));
  const note = inert.length > 0 ? `, but only hg heeds ${inert.join(', ')}` : '';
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
  return spawnSync('/bin/sh', ['-c', 'command -v -- "$1"', 'sh', program ?? ''], { env, cwd }).status === 0;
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
  const isNeeded = config.paths('default').some(({ location }) => location.startsWith('ssh:'));
  return { detail: `cannot find '${command}'`, ...(isNeeded && { remedy: 'install an ssh client, or set ui.ssh' }) };
};
