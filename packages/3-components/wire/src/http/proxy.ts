import { BlockList, isIP } from 'node:net';
import type { Config } from '@shoal/config';
import { ShoalError } from '@shoal/core';
import { percentDecode } from '../protocol/percent.ts';
import { hidePassword } from '../protocol/url.ts';
import { basicAuthorization } from './credentials.ts';

export interface HostAndPort {
  readonly host: string;
  readonly port: number;
}

export interface HttpProxy extends HostAndPort {
  readonly headers: Readonly<Record<string, string>>;
}

const LOOPBACK = ['localhost', '127.0.0.1', '::1'];

export function hostAndPortOf(url: URL): HostAndPort {
  const port = Number(url.port || (url.protocol === 'https:' ? 443 : 80));
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port };
}

/** As in hg, `http_proxy` is used for https too, but there `https_proxy` takes precedence. */
export function findProxy(target: URL, config: Config): HttpProxy | undefined {
  const { http_proxy, https_proxy } = config.env;
  const setting = config.get('http_proxy.host') || (target.protocol === 'https:' && https_proxy) || http_proxy;
  if (!setting || isExempt(hostAndPortOf(target), config)) return undefined;

  const address = setting.includes('://') ? setting : `http://${setting}`;
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol !== 'http:') {
    throw new ShoalError('config', `cannot use the proxy ${hidePassword(address)}`, {
      hint: 'name it as http://host:port',
    });
  }
  const user = percentDecode(url.username) || config.get('http_proxy.user');
  const password = url.username ? percentDecode(url.password) : (config.get('http_proxy.passwd') ?? '');
  return {
    ...hostAndPortOf(url),
    headers: user ? { 'Proxy-Authorization': basicAuthorization({ user, password }) } : {},
  };
}

function isExempt(target: HostAndPort, config: Config): boolean {
  if (config.get('http_proxy.always')) return false;
  const { no_proxy, NO_PROXY } = config.env;
  const entries = [...LOOPBACK, ...config.get('http_proxy.no'), ...(no_proxy ?? NO_PROXY ?? '').split(/[\s,]+/)];
  return entries.some((entry) => covers(entry.trim().toLowerCase(), target));
}

/** An entry is `*`, a range of addresses, or an address or a domain with an optional port. */
function covers(entry: string, { host, port }: HostAndPort): boolean {
  const [, bracketed, plain, onlyPort] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(entry) ?? [];
  const name = bracketed ?? plain ?? entry;
  if (onlyPort !== undefined && Number(onlyPort) !== port) return false;
  if (name === '*' || isInRange(host, name)) return true;
  const domain = name.replace(/^\*?\.|\.$/g, '');
  return domain !== '' && `.${host.replace(/\.$/, '')}`.endsWith(`.${domain}`);
}

function isInRange(host: string, range: string): boolean {
  const [, start = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
  if (isIP(host) === 0 || isIP(host) !== isIP(start)) return false;
  const [family, width] = isIP(host) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (Number(bits ?? width) > width) return false;
  const list = new BlockList();
  list.addSubnet(start, Number(bits ?? width), family);
  return list.check(host, family);
}
