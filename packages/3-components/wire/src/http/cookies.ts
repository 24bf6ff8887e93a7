/**
 * Cookies, as in RFC 6265. They come from `auth.cookiefile`, which is never written, and from the replies of servers.
 * The file is in Netscape's format: a title, and then a line for each cookie, with tabs between the fields.
 *
 *     # Netscape HTTP Cookie File
 *     [#HttpOnly_]<domain>  <subdomains too: TRUE|FALSE>  <path>  <https only: TRUE|FALSE>  <expiry>  <name>  <value>
 *
 * The expiry is in seconds since 1970. It is 0 or empty for a cookie of the session.
 */
import fs from 'node:fs';
import { isIP } from 'node:net';
import { describeError, fileVersion, ShoalError } from '@shoal/core';

export interface Cookie {
  readonly domain: string;
  readonly coversSubdomains: boolean;
  readonly path: string;
  readonly secure: boolean;
  readonly expiresMs: number;
  readonly name: string;
  readonly value: string;
}

const TITLE = /^#(?: Netscape)? HTTP Cookie File/;
const LINE =
  /^\.?([^\t]+)\t(TRUE|FALSE)\t([^\t]*)\t(TRUE|FALSE)\t(\d*)(?:\.\d+)?\t([ -~\x80-\xff]*)\t([ -~\x80-\xff]*)$/;
/** Bounds what servers can make a long-lived connection hold. */
const MAX_RECEIVED = 100;

export function parseCookieFile(text: string): Cookie[] {
  if (!TITLE.test(text)) throw new ShoalError('config', 'it does not look like a Netscape format cookies file');
  return text.split(/\r?\n/).flatMap((written, index) => {
    const line = written.replace(/^#HttpOnly_/, '');
    if (/^\s*(?:[#$]|$)/.test(line)) return [];
    const [, domain, subdomains, path = '', secure, expiry, name = '', value = ''] = LINE.exec(line) ?? [];
    // The line holds a secret, so it is not quoted.
    if (domain === undefined) throw new ShoalError('config', `line ${index + 1} is not a cookie`);
    const flags = { coversSubdomains: subdomains === 'TRUE', secure: secure === 'TRUE' };
    return { domain: domain.toLowerCase(), path, ...flags, expiresMs: Number(expiry) * 1000 || Infinity, name, value };
  });
}

/** The cookies of one client. */
export class CookieJar {
  private cookies = new Map<string, Cookie>();
  private readonly received = new Map<string, Cookie>();
  private version: string | undefined;

  constructor(private readonly file: string | undefined) {}

  /** The `Cookie` header for a request to `target`. It is empty if there is none. */
  headerFor(target: URL, warn: (text: string) => void): string {
    this.reload(warn);
    return [...new Map([...this.cookies, ...this.received]).values()]
      .filter((cookie) => isFor(cookie, target))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => (name === '' ? value : `${name}=${value}`))
      .join('; ');
  }

  /** Takes the `Set-Cookie` headers of a reply from `source`. */
  receive(source: URL, headers: readonly string[]): void {
    for (const cookie of headers.flatMap((header) => parseSetCookie(header, source) ?? [])) {
      this.received.delete(idOf(cookie));
      this.received.set(idOf(cookie), cookie);
    }
    for (const oldest of [...this.received.keys()].slice(0, -MAX_RECEIVED)) this.received.delete(oldest);
  }

  /** A login tool may renew the file while the daemon keeps a client. */
  private reload(warn: (text: string) => void): void {
    const { file } = this;
    if (file === undefined) return;
    let text: string;
    try {
      const version = fileVersion(file);
      if (version === this.version) return;
      text = fs.readFileSync(file, 'latin1');
      this.version = version;
    } catch (error) {
      throw new ShoalError('config', `cannot read auth.cookiefile ${file}: ${describeError(error)}`);
    }
    this.received.clear();
    this.cookies.clear();
    try {
      this.cookies = new Map(parseCookieFile(text).map((cookie) => [idOf(cookie), cookie]));
    } catch (error) {
      warn(`(error loading cookie file ${file}: ${describeError(error)}; continuing without cookies)`);
    }
  }
}

function parseSetCookie(header: string, source: URL): Cookie | undefined {
  const [[name, value] = ['', ''], ...rest] = header.split(';').map((part): [string, string] => {
    const [, key = '', text = ''] = /^([^=]*)=?(.*)$/s.exec(part) ?? [];
    return [key.trim(), text.trim()];
  });
  const attributes = new Map(rest.map(([key, text]) => [key.toLowerCase(), text]));
  const domain = attributes.get('domain')?.replace(/^\./, '').toLowerCase() || undefined;
  const isOwn = domain === undefined || domain === source.hostname;
  if (name === '' || !(isOwn || (domain.includes('.') && isBelow(source.hostname, domain)))) return undefined;
  const [path, maxAge = ''] = [attributes.get('path'), attributes.get('max-age')];
  const expires = Date.parse(attributes.get('expires') ?? '');
  return {
    domain: domain ?? source.hostname,
    coversSubdomains: domain !== undefined,
    path: path?.startsWith('/') ? path : source.pathname.replace(/\/[^/]*$/, '') || '/',
    secure: attributes.has('secure'),
    expiresMs: /^-?\d+$/.test(maxAge) ? Date.now() + Number(maxAge) * 1000 : Number.isNaN(expires) ? Infinity : expires,
    name,
    value,
  };
}

function isFor({ domain, coversSubdomains, path, secure, expiresMs }: Cookie, target: URL): boolean {
  const { hostname, pathname, protocol } = target;
  // Python files a host that has no dot under `HOST.local`.
  const isSame = domain === hostname || (!hostname.includes('.') && domain === `${hostname}.local`);
  return (
    (isSame || (coversSubdomains && isBelow(hostname, domain))) &&
    (pathname === path || pathname.startsWith(path.endsWith('/') ? path : `${path}/`)) &&
    (!secure || protocol === 'https:') &&
    expiresMs > Date.now()
  );
}

function isBelow(host: string, domain: string): boolean {
  return isIP(host) === 0 && host.endsWith(`.${domain}`);
}

function idOf({ domain, path, name }: Cookie): string {
  return JSON.stringify([domain, path, name]);
}
