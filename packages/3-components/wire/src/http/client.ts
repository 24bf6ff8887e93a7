import { resolve } from 'node:path';
import type { Config } from '@shoal/config';
import { type Context, ShoalError } from '@shoal/core';
import { BusyGate } from '../protocol/busy.ts';
import { closedPeer } from '../protocol/transport.ts';
import type { RemoteUrl } from '../protocol/url.ts';
import { CookieJar } from './cookies.ts';
import { type AskPassword, basicAuthorization, findAuthGroup, type Login } from './credentials.ts';
import { statusError } from './failure.ts';
import { type HttpResponse, OriginAgent, type OutgoingRequest } from './origin.ts';
import { findProxy, hostAndPortOf } from './proxy.ts';
import { tlsPolicy } from './tls.ts';
import { CutShortError } from './upload.ts';

export interface HttpOptions {
  /** Accept any certificate, unless the host has a pinned fingerprint. */
  readonly insecure?: boolean | undefined;
  /** For a server that wants a password that neither the URL nor `[auth]` holds. */
  readonly askPassword?: AskPassword | undefined;
}

/**
 * A `link` is a URL that a server handed out with its own query and headers. Those are secrets, so a redirect never
 * carries them to another origin. A `signed link` needs nothing more, and never gets the user's password.
 */
export type TargetKind = 'repository' | 'link' | 'signed link';

const OK = 200;
const UNAUTHORIZED = 401;
const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 10;
const MAX_ASKED_PAUSES = 10;
const HARMLESS_HEADER = /^(accept|content-length|content-type|if-range|range|transfer-encoding|user-agent)$/i;

/** Sends requests for one repository, and deals with redirects, passwords and cookies on the way. */
export class HttpClient {
  /** The repository's URL as the user gave it, without user or password. */
  readonly baseUrl: URL;
  private readonly origins = new Map<string, OriginAgent>();
  /** Keyed by origin. Once a server has asked for a password, every later request to it carries one. */
  private readonly logins = new Map<string, Promise<Login>>();
  private readonly cookies: CookieJar;
  private readonly gate: BusyGate;
  private closed = false;

  constructor(
    private readonly url: RemoteUrl,
    private readonly config: Config,
    private readonly options: HttpOptions,
  ) {
    if (!URL.canParse(url.address)) throw new ShoalError('input', `couldn't parse location ${url.display}`);
    this.baseUrl = new URL(url.address);
    const cookieFile = config.get('auth.cookiefile');
    this.cookies = new CookieJar(cookieFile ? resolve(config.cwd, cookieFile) : undefined);
    this.gate = new BusyGate({
      askedPauses: MAX_ASKED_PAUSES,
      guessedPauses: config.get('shoal.retries'),
      seconds: config.get('shoal.timeout'),
    });
  }

  /** Returns a successful response and its URL after redirects. It waits for a busy server, and any other status is an error. */
  fetch(first: URL, request: OutgoingRequest, context: Context): Promise<{ response: HttpResponse; source: URL }> {
    return this.gate.run(context, async () => {
      const answer = await this.exchange(first, request, 'repository', context);
      if (answer.response.head.statusCode === OK) return answer;
      answer.response[Symbol.dispose]();
      throw statusError(answer.response.head);
    });
  }

  /** Returns the response whatever its status. */
  async exchange(
    first: URL,
    request: OutgoingRequest,
    kind: TargetKind,
    context: Context,
  ): Promise<{ response: HttpResponse; source: URL }> {
    let target = first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; ) {
      const isOtherOrigin = kind !== 'repository' && target.origin !== first.origin;
      const given = Object.entries(request.headers).filter(([name]) => !isOtherOrigin || HARMLESS_HEADER.test(name));
      const isAuthorized = kind === 'signed link' || given.some(([name]) => name.toLowerCase() === 'authorization');
      const login = isAuthorized ? undefined : await this.logins.get(target.origin);
      const headers = { ...Object.fromEntries(given), ...(login && { Authorization: basicAuthorization(login) }) };
      let response: HttpResponse;
      try {
        response = await this.send(target, { ...request, headers }, context);
      } catch (error) {
        // A reset can wipe out the 401 before it is read. So a password that is meant for this server is tried unasked.
        const { user, password } = this.storedLogin(target);
        const mayHelp = error instanceof CutShortError && !isAuthorized && !login;
        if (!mayHelp || user === undefined || password === undefined) throw error;
        this.logins.set(target.origin, Promise.resolve({ user, password }));
        continue;
      }
      const { statusCode = 0, headers: responseHeaders } = response.head;
      const location = REDIRECTS.includes(statusCode) ? responseHeaders.location : undefined;
      if (!location && (statusCode !== UNAUTHORIZED || isAuthorized)) return { response, source: target };
      response[Symbol.dispose]();
      if (location) {
        target = redirectTarget(target, location, kind === 'repository');
        redirects++;
      } else if (login) throw this.forgetLogin(target);
      else this.logIn(target, challengeOf(response, kind));
    }
    throw new ShoalError('remote', `${this.url.display} redirects more than ${MAX_REDIRECTS} times`);
  }

  close(): void {
    this.closed = true;
    this.gate.close();
    for (const origin of this.origins.values()) origin.destroy();
  }

  /** A `Cookie` header of the request's own takes the place of the jar's. */
  private async send(target: URL, request: OutgoingRequest, context: Context): Promise<HttpResponse> {
    const cookie = this.cookies.headerFor(target, (text) => context.emit({ kind: 'warning', text }));
    const headers = { ...(cookie && { Cookie: cookie }), ...request.headers };
    const response = await this.originOf(target, context).send(target, { ...request, headers }, context.signal);
    this.cookies.receive(target, response.head.headers['set-cookie'] ?? []);
    return response;
  }

  private originOf(target: URL, context: Context): OriginAgent {
    if (this.closed) throw closedPeer();
    const origin = this.origins.get(target.origin) ?? this.openOrigin(target, context);
    this.origins.set(target.origin, origin);
    return origin;
  }

  private openOrigin(target: URL, context: Context): OriginAgent {
    const { config } = this;
    const { host } = hostAndPortOf(target);
    const group = findAuthGroup(config, target, this.loginFromUrl(target)?.user);
    const warn = (text: string) => context.emit({ kind: 'warning', text });
    const tls =
      target.protocol === 'https:' ? tlsPolicy(host, config, group, !!this.options.insecure, warn) : undefined;
    if (tls?.insecure && tls.fingerprints.length === 0) {
      const risk = 'communication is susceptible to eavesdropping and tampering';
      warn(`warning: connection security to ${host} is disabled per current settings; ${risk}`);
    }
    const proxy = findProxy(target, config);
    if (proxy) context.emit({ kind: 'debug', text: `proxying through http://${proxy.host}:${proxy.port}` });
    const timeout = { server: this.url.display, seconds: config.get('http.timeout') ?? config.get('shoal.timeout') };
    return new OriginAgent(target, { proxy, tls, timeout });
  }

  private logIn(target: URL, challenge: string): void {
    if (!/\bbasic\b/i.test(challenge)) {
      throw new ShoalError('remote', 'authorization failed', {
        hint: 'the server does not offer basic authentication',
      });
    }
    const realm = /realm="([^"]*)"/i.exec(challenge)?.[1] ?? '';
    if (!this.logins.has(target.origin)) this.logins.set(target.origin, this.findLogin(target, realm));
  }

  private forgetLogin(target: URL): ShoalError {
    this.logins.delete(target.origin);
    return new ShoalError('remote', 'authorization failed');
  }

  private storedLogin(target: URL): Pick<RemoteUrl, 'user' | 'password'> {
    const typed = this.loginFromUrl(target);
    const group = findAuthGroup(this.config, target, typed?.user);
    return { user: typed?.user ?? group?.username, password: typed?.password ?? group?.password };
  }

  private async findLogin(target: URL, realm: string): Promise<Login> {
    const { user, password } = this.storedLogin(target);
    if (user !== undefined && password !== undefined) return { user, password };
    const url = target.origin + target.pathname;
    const answer = await this.options.askPassword?.({ url, realm, user });
    if (!answer) throw new ShoalError('remote', `http authorization required for ${url}`);
    return answer;
  }

  /** The login in the URL applies only to the URL's origin, and to the same host after a redirect to https. */
  private loginFromUrl(target: URL): Pick<RemoteUrl, 'user' | 'password'> | undefined {
    return [this.baseUrl.origin, `https://${this.baseUrl.host}`].includes(target.origin) ? this.url : undefined;
  }
}

/** An LFS server has a header of its own, which browsers ignore. With neither, it means basic authentication. */
function challengeOf({ head: { headers } }: HttpResponse, kind: TargetKind): string {
  const offered = [headers['www-authenticate'] ?? [], headers['lfs-authenticate'] ?? []].flat().join(', ');
  return offered || (kind === 'repository' ? '' : 'Basic');
}

/** Some servers drop the query when they redirect. With `keepsQuery`, the old query is then used again. */
function redirectTarget(from: URL, location: string, keepsQuery: boolean): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (!to || ![from.protocol, 'https:'].includes(to.protocol)) {
    throw new ShoalError('unsafe', `refusing to follow a redirect from ${from.origin} to ${location}`);
  }
  return new URL(to.origin + to.pathname + (to.search || (keepsQuery ? from.search : '')));
}
