import fs from 'node:fs';
import { describeError, explainSystemError, isShoalError, isSystemError } from '@shoal/core';
import { type DaemonAddress, daemonFilePath } from '../protocol/address.ts';
import { type FailedWork, RecentErrors } from './recent-errors.ts';

/** The log is two files. When `.log` reaches this size, it replaces `.log.old`. */
const LARGEST_FILE = 128 << 10;
const LONGEST_LINE = 2000;
const PRIVATE_MODE = 0o600;
const URL_PASSWORD = /(:\/\/[^\s:/]*:)\S*@/g;

export class DaemonLog {
  readonly errors = new RecentErrors();

  constructor(
    private readonly address: DaemonAddress,
    private readonly echo?: (line: string) => void,
  ) {}

  info(text: string): void {
    this.write(`${new Date().toISOString()} ${toLine(text)}`);
  }

  error(text: string, work?: FailedWork): void {
    const [time, line] = [new Date().toISOString(), toLine(text)];
    this.errors.add(time, line, work);
    this.write(`${time} ${line}`);
  }

  private write(line: string): void {
    this.echo?.(line);
    const file = daemonFilePath(this.address, 'log');
    try {
      fs.appendFileSync(file, `${line}\n`, { mode: PRIVATE_MODE });
      if (fs.statSync(file).size >= LARGEST_FILE) fs.renameSync(file, daemonFilePath(this.address, 'log.old'));
    } catch (error) {
      // A full disk or a deleted folder is no reason to fail a job.
      if (!isSystemError(error)) throw error;
    }
  }
}

/** Describes an error without any password that it may contain. */
export function describeForLog(thrown: unknown): string {
  const error = explainSystemError(thrown);
  // A config error quotes a line of an hgrc, which may hold a password.
  if (isShoalError(error, 'config')) return 'a setting does not parse; run any command in the clone to see which';
  let root = error;
  while (isShoalError(root) && isShoalError(root.cause)) root = root.cause;
  const [message, cause] = [describeError(error), describeError(root)];
  return withoutPasswords(message.includes(cause) ? message : `${message} (${cause})`);
}

function toLine(text: string): string {
  return withoutPasswords(text)
    .replace(/\p{Cc}+/gu, ' ')
    .slice(0, LONGEST_LINE);
}

function withoutPasswords(text: string): string {
  return text.replace(URL_PASSWORD, '$1***@');
}
