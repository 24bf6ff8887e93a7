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
  if (!setting || isExempt(hostAndPortOf(target).host, config)) return undefined;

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

function isExempt(host: string, config: Config): boolean {
  if (config.get('http_proxy.always')) return false;
  const entries = [...LOOPBACK, ...config.get('http_proxy.no'), ...(config.env.no_proxy ?? '').split(',')];
  return entries.some((entry) => {
    const domain = entry
      .trim()
      .toLowerCase()
      .replace(/^\*?\./, '');
    return domain === '*' || (domain !== '' && `.${host}`.endsWith(`.${domain}`));
  });
}
