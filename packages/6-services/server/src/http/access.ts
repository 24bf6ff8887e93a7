/** Who is asking, and what they may do. The server checks no password: a proxy in front of it does. */
import type { IncomingMessage } from 'node:http';
import { BlockList, isIP } from 'node:net';
import type { Config } from '@shoal/config';
import { ShoalError, textFromLatin1 } from '@shoal/core';
import { HttpError, STATUS } from './status.ts';

export interface ClientIdentity {
  readonly address: string;
  /** The user name, which is accepted only from a trusted proxy. */
  readonly user: string | undefined;
  readonly scheme: 'http' | 'https';
}

/** Returns the function that tells who sent a request. */
export function clientIdentifier(config: Config): (request: IncomingMessage) => ClientIdentity {
  const trusted = new BlockList();
  for (const entry of config.get('shoal.trustedproxies')) {
    const [, address = '', bits] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(entry) ?? [];
    const most = isIP(address) === 4 ? 32 : 128;
    if (!isIP(address) || Number(bits) > most)
      throw new ShoalError(
        'config',
        `config error: shoal.trustedproxies has '${entry}', which is no address or network`,
      );
    trusted.addSubnet(address, Number(bits ?? most), familyOf(address));
  }
  const userHeader = config.get('shoal.userheader').toLowerCase();
  return ({ socket: { remoteAddress: peer = '' }, headersDistinct }) => {
    if (!trusted.check(peer, familyOf(peer))) return { address: peer, user: undefined, scheme: 'http' };
    // A proxy appends to the headers that its client sent, so only the last value is trusted.
    const said = (name: string) => headersDistinct[name]?.at(-1);
    const forwarded = said('x-forwarded-for')?.split(',').at(-1)?.trim() ?? '';
    return {
      address: isIP(forwarded) ? forwarded : peer,
      user: textFromLatin1(said(userHeader) ?? '') || undefined,
      scheme: said('x-forwarded-proto') === 'https' ? 'https' : 'http',
    };
  };
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIP(address) === 6 ? 'ipv6' : 'ipv4';
}

function includesUser(list: readonly string[], { user }: ClientIdentity): boolean {
  return list.includes('*') || (user !== undefined && list.includes(user));
}

/** As in hg, a deny list that is not empty also denies anonymous clients. */
function denies(list: readonly string[], client: ClientIdentity): boolean {
  return list.length > 0 && (client.user === undefined || includesUser(list, client));
}

function mayRead(config: Config, client: ClientIdentity): boolean {
  const allowed = config.get('web.allow_read');
  return !denies(config.get('web.deny_read'), client) && (allowed.length === 0 || includesUser(allowed, client));
}

/** Whether a shared cache may hand a reply to anyone. */
export function isPublic(config: Config): boolean {
  return mayRead(config, { address: '', user: undefined, scheme: 'http' });
}

export function requireRead(config: Config, client: ClientIdentity): void {
  if (!mayRead(config, client)) throw new HttpError(STATUS.forbidden, 'read not authorized');
}

export function requirePull(config: Config): void {
  if (!config.get('web.allow-pull')) throw new HttpError(STATUS.forbidden, 'pull not authorized');
}

export function requirePush(config: Config, client: ClientIdentity): void {
  if (config.get('web.push_ssl') && client.scheme !== 'https') throw new HttpError(STATUS.forbidden, 'ssl required');
  const allowed = [...config.get('web.allow-push'), ...config.get('web.allow_push')];
  if (denies(config.get('web.deny_push'), client) || !includesUser(allowed, client))
    throw new HttpError(STATUS.forbidden, 'push not authorized');
}
