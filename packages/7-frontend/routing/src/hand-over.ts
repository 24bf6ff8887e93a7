/** Runs an installed hg for a command that shoal lacks. */
import fs from 'node:fs';
import type { Config } from '@shoal/config';
import { findPrograms, ShoalError, startingFolder } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { FAILURE, type Surroundings, type Terminal } from '@shoal/terminal';
import { fetchSettings } from './fetch-settings.ts';

/**
 * This variable stops a loop when `hg` on the PATH is a script that runs shoal. Its first line is the command that was
 * handed over, and the others are the programs that were tried. If the same command comes back, the next `hg` is tried.
 */
const HANDED_OVER = 'SHOAL_HANDED_OVER';

export interface HgRequest {
  /** What shoal lacks. */
  readonly command: string;
  /** The arguments for hg. */
  readonly words: readonly string[];
  readonly cwd: string;
  readonly config: Config;
  /** The clone that hg will work in. */
  readonly root?: string | undefined;
  /** More `section.name=value` for hg. */
  readonly settings?: readonly string[];
}

interface Hg {
  readonly program: string;
  readonly env: Config['env'];
  readonly isSecondTry: boolean;
}

function findHg({ env, cwd }: Config, command: string): Hg | undefined {
  const [handed, ...programs] = env[HANDED_OVER]?.split('\n') ?? [];
  const tried = handed === command ? programs : [];
  const shoal = fs.realpathSync(BUNDLE_FILES.program);
  const program = findPrograms('hg', env.PATH, cwd).find(
    (file) => !tried.includes(file) && fs.realpathSync(file) !== shoal,
  );
  if (program === undefined) return undefined;
  return {
    program,
    env: { ...env, [HANDED_OVER]: [command, ...tried, program].join('\n') },
    isSecondTry: tried.length > 0,
  };
}

/** Whether another shoal has asked this one, through a script named `hg`, what hg's commands are. */
export function isAskedForHg({ env }: Config): boolean {
  return env[HANDED_OVER]?.startsWith('debugcomplete') ?? false;
}

/** The hg that a command would be handed to. */
export function installedHg(config: Config, command = ''): string | undefined {
  return config.get('shoal.fallback') ? findHg(config, command)?.program : undefined;
}

/** What hg's `debugcomplete` prints for `args`, which is nothing if there is no hg. `words` choose its settings. */
export function hgCompletions({ words, cwd, config }: Omit<HgRequest, 'command'>, ...args: string[]): string[] {
  const hg = config.get('shoal.fallback') ? findHg(config, 'debugcomplete') : undefined;
  if (!hg) return [];
  const { status, stdout } = process
    .getBuiltinModule('node:child_process')
    .spawnSync(hg.program, [...words, 'debugcomplete', ...args], {
      cwd: startingFolder(cwd),
      env: hg.env,
      encoding: 'utf8',
    });
  return status === 0 ? stdout.split('\n').filter(Boolean) : [];
}

/** Runs hg in place of this command, and returns its exit code. */
export async function handOver(
  { command, words, cwd, config, root, settings = [] }: HgRequest,
  surroundings: Surroundings,
  terminal: Terminal,
): Promise<number> {
  const isAllowed = config.get('shoal.fallback');
  const hg = isAllowed ? findHg(config, command) : undefined;
  if (!hg) {
    throw new ShoalError('unsupported', `shoal has no '${command}'`, {
      hint: isAllowed
        ? 'hg has it: install Mercurial, and shoal will hand this to hg'
        : 'run it with hg, or turn shoal.fallback on',
    });
  }
  if (!hg.isSecondTry) terminal.warn(`shoal: handing '${command}' to hg`);
  terminal.flush();
  const { ownProcess, signal } = surroundings;
  ownProcess?.dropDeadline();
  const fetching = fetchSettings(root, config);
  const flags = [...settings, ...fetching.settings].map((setting) => `--config=${setting}`);
  // A script named hg that runs shoal comes back with the settings already there.
  const args = [...flags.filter((flag) => !words.includes(flag)), ...words.filter((word) => word !== '--no-daemon')];
  const running = surroundings.startProgram({
    file: hg.program,
    args,
    cwd: startingFolder(cwd),
    env: { ...hg.env, ...fetching.env },
  });
  const passSignalOn = () => {
    const received = ownProcess?.stoppedBy();
    // Ctrl-C reaches hg by itself.
    if (received !== 'SIGINT') running.kill(received);
  };
  signal.addEventListener('abort', passSignalOn);
  const status = await running.status.finally(() => signal.removeEventListener('abort', passSignalOn));
  return status < 0 ? FAILURE : status;
}
