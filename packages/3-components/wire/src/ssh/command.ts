import fs from 'node:fs';
import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import type { RemoteUrl } from '../protocol/url.ts';

/** A program and its arguments: no assignment, shell built-in, pipe or list. */
const SIMPLE_COMMAND = /^(?!(?:exec|command|eval|time|\.)\s)[^\s=]+(?:\s[^;&|(){}\n]*)?$/;

/** The shell text that starts the server. Only `ui.ssh` is shell text itself; all else stays one word each. */
export function sshCommand(url: RemoteUrl, config: Config): string {
  const path = url.path.startsWith('-') ? `./${url.path}` : url.path || '.';
  const remote = `${shellQuote(config.get('ui.remotecmd'))} -R ${shellQuote(path)} serve --stdio`;
  const port = url.port === undefined ? [] : ['-p', String(url.port)];
  const login = url.user === undefined ? url.host : `${url.user}@${url.host}`;
  const ssh = config.get('ui.ssh');
  // Some shells stay as the parent of their one command, and killing such a shell would leave ssh running.
  return [SIMPLE_COMMAND.test(ssh) ? `exec ${ssh}` : ssh, ...[...port, login, remote].map(shellQuote)].join(' ');
}

/** The shell text that serves a repository on this machine. Whoever can read it may make a shallow clone. */
export function localCommand({ path, display }: RemoteUrl, program: string | undefined): string {
  if (!fs.existsSync(`${path}/.hg`)) {
    const isFile = fs.existsSync(path) && fs.statSync(path).isFile();
    const hint = isFile ? "if it is a bundle, use 'shoal unbundle'" : undefined;
    throw new ShoalError('not-found', `repository ${display} not found`, { hint });
  }
  if (program === undefined) throw new ShoalError('unsupported', `no program was given to serve ${display}`);
  const words = [process.execPath, program, '-R', path, 'serve', '--stdio', '--config', 'remotefilelog.server=true'];
  return `exec ${words.map(shellQuote).join(' ')}`;
}

function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
