import { posix } from 'node:path';
import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import { percentDecode, percentEncodeText } from './percent.ts';

export interface RemoteUrl {
  readonly scheme: 'ssh' | 'http' | 'https' | 'file';
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** An IPv6 address has no brackets here. */
  readonly host: string;
  readonly port: number | undefined;
  /** Decoded, and without the slash that ends the host: `ssh://host//srv/mono` has the path `/srv/mono`. */
  readonly path: string;
  readonly branch: string | undefined;
  /** For messages: the password reads `***`, and there is no `#branch`. */
  readonly display: string;
  /** For an hgrc: as it was typed, without the password. */
  readonly withoutPassword: string;
  /** With any short scheme expanded, and without user, password and `#branch`. */
  readonly address: string;
}

const PARTS = /^(\w+):\/\/(?:([^:/#]*)(?::([^/#]*))?@)?([^/#]*)(\/[^#]*)?(#.*)?$/s;
const HOST_AND_PORT = /^(?:\[([\da-f:.]+(?:%[\w.-]+)?)\]|([\p{L}\p{N}_.+-]+))(?::(\d*))?$/iu;
const CONTROL_CHARACTER = /\p{Cc}/u;
/** `percentDecode` keeps a byte that is not UTF-8 as a lone surrogate, which Node cannot pass to another program. */
const STRAY_BYTE = /\p{Cs}/u;
const HIGHEST_PORT = 65535;

/**
 * A folder that is not absolute starts at the command's folder. As in hg, a short URL from `[schemes]` stays short in
 * messages and in an hgrc.
 */
export function parseUrl(text: string, config: Pick<Config, 'cwd' | 'expandScheme'>): RemoteUrl {
  const expanded = config.expandScheme(text);
  const url = parseExpanded(expanded, config.cwd);
  if (expanded === text || hidePassword(text) !== text) return url;
  return { ...url, display: text.replace(/#.*/s, ''), withoutPassword: text };
}

function parseExpanded(text: string, cwd: string): RemoteUrl {
  const [, typedScheme, user, password, server = '', path = '', fragment = ''] = PARTS.exec(text) ?? [];
  const scheme = typedScheme?.toLowerCase();
  if (scheme !== 'ssh' && scheme !== 'http' && scheme !== 'https') return parseLocal(text, cwd);

  const [, ipv6, name, port] = HOST_AND_PORT.exec(percentDecode(server)) ?? [];
  const spell = (login: string | undefined) => `${scheme}://${login === undefined ? '' : `${login}@`}${server}${path}`;
  const url: RemoteUrl = {
    scheme,
    user: user ? percentDecode(user) : undefined,
    password: password === undefined ? undefined : percentDecode(password),
    host: ipv6 ?? name ?? '',
    port: port ? Number(port) : undefined,
    path: percentDecode(path.slice(1)),
    branch: percentDecode(fragment.slice(1)) || undefined,
    display: spell(password === undefined ? user : `${user}:***`),
    withoutPassword: spell(user) + fragment,
    address: spell(undefined),
  };

  if (scheme === 'ssh' && [percentDecode(server), url.user].some((word) => word?.startsWith('-'))) {
    throw new ShoalError('unsafe', `potentially unsafe url: '${hidePassword(text)}'`);
  }
  const badPort = url.port === 0 || (url.port ?? 0) > HIGHEST_PORT;
  const decoded = percentDecode(url.withoutPassword);
  if (url.host === '' || badPort || CONTROL_CHARACTER.test(decoded) || (scheme === 'ssh' && STRAY_BYTE.test(decoded))) {
    throw new ShoalError('input', `couldn't parse location ${hidePassword(text)}`);
  }
  if (scheme === 'ssh' && password !== undefined) throw new ShoalError('input', 'password in URL not supported');
  if (scheme !== 'ssh' && path.includes('?')) {
    throw new ShoalError('input', `unsupported URL component: "${path.slice(path.indexOf('?') + 1)}"`);
  }
  return url;
}

/** The URL with its user and password, and no `#branch`. */
export function urlWithLogin({ address, user, password }: RemoteUrl): string {
  const login = [user ?? '', ...(password === undefined ? [] : [password])].map(percentEncodeText).join(':');
  return login === '' ? address : address.replace('://', () => `://${login}@`);
}

/** Masks the password in text that may not parse as a URL. It hides too much rather than too little. */
export function hidePassword(text: string): string {
  return text.replace(/^(\w+:\/\/[^:/]*:).*@/s, '$1***@');
}

/** The folder that a clone gets when none is named. Empty if the URL suggests none. */
export function defaultCloneFolder(url: RemoteUrl): string {
  const name = posix.basename(posix.normalize(url.path));
  return name === '.' || name === '..' ? '' : name;
}

/** A folder, or a `file:` URL. */
function parseLocal(text: string, cwd: string): RemoteUrl {
  const scheme = /^([a-z][\w+.-]*):\/\//i.exec(text)?.[1];
  if (scheme !== undefined && scheme !== 'file') {
    throw new ShoalError('unsupported', `unsupported URL scheme '${scheme}': ${hidePassword(text)}`, {
      hint: 'use a folder, or an ssh://, http:// or https:// URL; [schemes] needs the schemes extension',
    });
  }
  const [, display = '', fragment = ''] = /^([^#]*)(.*)$/s.exec(text) ?? [];
  if (/^file:\/\/(?!\/|localhost\/)/.test(display))
    throw new ShoalError('input', 'file:// URLs can only refer to localhost');
  const folder = /^file:/.test(display) ? percentDecode(display.replace(/^file:(\/\/(localhost)?)?/, '')) : display;
  if (folder === '' || CONTROL_CHARACTER.test(folder) || STRAY_BYTE.test(folder))
    throw new ShoalError('input', `couldn't parse location ${JSON.stringify(text)}`);
  const path = posix.resolve(cwd, folder);
  // In an hgrc, these characters would start a branch, a variable or an escape.
  const address = /[#$%]/.test(path) ? `file://${percentEncodeText(path)}` : path;
  const none = { user: undefined, password: undefined, host: '', port: undefined };
  const branch = percentDecode(fragment.slice(1)) || undefined;
  return { scheme: 'file', ...none, path, branch, display, withoutPassword: address + fragment, address };
}
