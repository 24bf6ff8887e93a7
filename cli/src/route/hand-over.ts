/** Runs an installed hg for a command that shoal lacks. */
import fs from 'node:fs';
import { delimiter, resolve } from 'node:path';
import type { Config } from '@shoal/config';
import { explainSystemError, isSystemError, ShoalError } from '@shoal/core';
import { stopWithoutDeadline } from '../signals/interrupt.ts';
import { FAILURE } from '../terminal/report.ts';
import type { Terminal } from '../terminal/terminal.ts';

/**
 * A line with the command that was handed over, then one for each program that it went to. If it comes back, the last
 * of them was a script that runs shoal, and the next `hg` on the PATH gets its turn.
 */
const TRAIL = 'SHOAL_HANDED_OVER';

interface Hg {
  readonly program: string;
  readonly env: Config['env'];
  readonly isSecondTry: boolean;
}

function findHg({ env, cwd }: Config, command: string): Hg | undefined {
  const [handed, ...programs] = env[TRAIL]?.split('\n') ?? [];
  const tried = handed === command ? programs : [];
  const shoal = fs.realpathSync(process.argv[1] ?? process.execPath);
  const program = (env.PATH ?? '')
    .split(delimiter)
    .map((folder) => resolve(cwd, folder, 'hg'))
    .find((file) => !tried.includes(file) && isProgram(file) && fs.realpathSync(file) !== shoal);
  if (program === undefined) return undefined;
  return { program, env: { ...env, [TRAIL]: [command, ...tried, program].join('\n') }, isSecondTry: tried.length > 0 };
}

function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch (error) {
    if (isSystemError(error)) return false;
    throw error;
  }
}

/** Asks hg whether it, or one of its extensions, has a command that starts with `word`. `flags` choose its settings. */
export function hgKnows(word: string, flags: readonly string[], config: Config): boolean {
  const hg = word !== '' && config.get('shoal.fallback') ? findHg(config, 'debugcomplete') : undefined;
  if (!hg) return false;
  const { status, stdout } = process
    .getBuiltinModule('node:child_process')
    .spawnSync(hg.program, [...flags, 'debugcomplete', '--', word], { env: hg.env, encoding: 'utf8' });
  return status === 0 && stdout.trim() !== '';
}

/** Gives hg the command line `words`, of which `command` is what shoal lacks, and returns hg's exit code. */
export function handOver(
  command: string,
  words: readonly string[],
  config: Config,
  terminal: Terminal,
): Promise<number> {
  const isAllowed = config.get('shoal.fallback');
  const hg = isAllowed ? findHg(config, command) : undefined;
  if (!hg) {
    throw new ShoalError('unsupported', `shoal has no '${command}'`, {
      hint: isAllowed
        ? 'install Mercurial, and shoal will hand this to hg'
        : 'run it with hg, or turn shoal.fallback on',
    });
  }
  if (!hg.isSecondTry) terminal.warn(`shoal: handing '${command}' to hg`);
  terminal.flush();
  stopWithoutDeadline();
  const args = words.filter((word) => word !== '--no-daemon');
  const child = process
    .getBuiltinModule('node:child_process')
    .spawn(hg.program, args, { env: hg.env, stdio: 'inherit' });
  // Ctrl-C reaches hg by itself.
  for (const signal of ['SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  return new Promise((succeed, fail) => {
    child.on('error', (error) => fail(explainSystemError(error)));
    child.on('exit', (code) => succeed(code ?? FAILURE));
  });
}
