import { type Config, expandPath } from '@shoal/config';
import { encodeText } from '@shoal/core';

export interface Login {
  readonly user: string;
  readonly password: string;
}

export interface PasswordRequest {
  readonly url: string;
  readonly realm: string;
  /** The user that the URL or `[auth]` names, if either does. */
  readonly user: string | undefined;
}

/** Prompts the user. If it returns `undefined`, the request fails. */
export type AskPassword = (request: PasswordRequest) => Promise<Login | undefined>;

/** One `NAME.*` group of the `[auth]` section. */
export interface AuthGroup {
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly key: string | undefined;
  readonly cert: string | undefined;
}

const PREFIX = /^(?:(\w+):\/\/)?(?:([^/]*)@)?(.*)$/s;

/** The group with the longest prefix that matches `target`. In a tie, one that names a user wins. */
export function findAuthGroup(config: Config, target: URL, user: string | undefined): AuthGroup | undefined {
  let best: { rank: number; group: AuthGroup } | undefined;
  for (const { name, value } of config.section('auth')) {
    if (!name.endsWith('.prefix')) continue;
    const field = (key: string) => config.raw('auth', name.replace(/prefix$/, key));
    const expanded = (key: string) => {
      const text = field(key);
      return text ? expandPath(text, config.env) : undefined;
    };
    const [, scheme, prefixUser, prefix = ''] = PREFIX.exec(value) ?? [];
    const schemes = scheme ? [scheme] : (field('schemes') || 'https').split(/\s+/);
    const username = expanded('username');
    const forOtherUser = (prefixUser && prefixUser !== user) || (user && username && username !== user);
    if (forOtherUser || !schemes.includes(target.protocol.slice(0, -1)) || !covers(prefix, target)) continue;
    const rank = 2 * prefix.length + (username ? 1 : 0);
    if (best && best.rank >= rank) continue;
    best = { rank, group: { username, password: field('password'), key: expanded('key'), cert: expanded('cert') } };
  }
  return best?.group;
}

/** The host must match whole, or the password for `example.org` would go to `example.org.example.net`. */
function covers(prefix: string, target: URL): boolean {
  if (prefix === '*') return true;
  const [host = '', ...folders] = prefix.split('/');
  const port = target.port || (target.protocol === 'https:' ? '443' : '80');
  const hosts = [target.host, `${target.hostname}:${port}`, ...(folders.length === 0 ? [target.hostname] : [])];
  return hosts.includes(host.toLowerCase()) && target.pathname.startsWith(`/${folders.join('/')}`);
}

export function basicAuthorization({ user, password }: Login): string {
  return `Basic ${encodeText(`${user}:${password}`).toString('base64')}`;
}
