import fs from 'node:fs';
import { isAbsolute } from 'node:path';
import { describeError, explainSystemError, isShoalError, ShoalError } from '@shoal/core';
import type { Surroundings } from '@shoal/terminal';

/** Paths on the command line start at the command's folder, which need not be the current folder of the process. */

/** The folder that a command works in: the one that `--cwd` names, or else the one that it was typed in. */
export function workingFolder(surroundings: Surroundings, named: string | undefined): string {
  if (named === undefined) return typedFolder(surroundings);
  try {
    const folder = isAbsolute(named) ? named : `${typedFolder(surroundings)}/${named}`;
    // The dot makes this fail for anything but a folder that can be entered.
    fs.accessSync(`${folder}/.`);
    return fs.realpathSync.native(folder);
  } catch (error) {
    throw explainSystemError(error, named);
  }
}

function typedFolder(surroundings: Surroundings): string {
  try {
    return surroundings.cwd();
  } catch (error) {
    throw new ShoalError('io', `error getting current working directory: ${describeError(error)}`, { cause: error });
  }
}

/** Makes `typed` absolute. It is not normalized, because `link/..` is not where `link` is. */
export function absolutePath(cwd: string, typed: string): string {
  return typed === '' || isAbsolute(typed) ? typed : `${cwd}/${typed}`;
}

/** Gives `use` the absolute path of `typed`. An error about that path names it as it was typed. */
export async function withTypedPath<Result>(
  cwd: string,
  typed: string,
  use: (path: string) => Result | Promise<Result>,
): Promise<Result> {
  const path = absolutePath(cwd, typed);
  try {
    return await use(path);
  } catch (cause) {
    const error = explainSystemError(cause);
    if (path === typed || !isShoalError(error) || !error.message.includes(path)) throw cause;
    const message = error.message.replaceAll(path, () => typed);
    throw new ShoalError(error.code, message, { hint: error.hint, cause });
  }
}
