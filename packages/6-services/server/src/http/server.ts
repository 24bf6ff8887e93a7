import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Config } from '@shoal/config';
import { describeError, ShoalError } from '@shoal/core';
import type { Resources } from '@shoal/repo';
import { LRUCache } from 'lru-cache';
import { Site } from '../site.ts';
import { requireRead, visitorsOf } from './access.ts';
import { reportFailure } from './failure.ts';
import { answerLfs } from './lfs.ts';
import { startMonitor } from './monitor.ts';
import { STATUS } from './refusal.ts';
import { findRoute, type Served } from './route.ts';
import { Visit } from './visit.ts';
import { answerCommand } from './wire.ts';

export interface HttpServerOptions extends Served {
  /** The settings outside any repository. */
  readonly config: Config;
  /** The server's own: with those of the repository, if it serves just one. */
  readonly settings: Config;
  readonly resources: Resources;
  /** Takes one line of JSON at a time. */
  readonly log: (line: string) => void;
}

/** Disposing of it stops it: it takes no new request, and waits a while for those under way. */
export interface RunningServer extends AsyncDisposable {
  readonly address: AddressInfo;
}

/** hg sends a batch's arguments in headers. */
const LARGEST_HEAD = 1 << 20;
const MOST_CONNECTIONS = 4096;
const HIGHEST_PORT = 65_535;
const MOST_SITES = 64;
const GRACE_MS = 30_000;

export async function serveHttp(options: HttpServerOptions): Promise<RunningServer> {
  const { config, settings, resources } = options;
  const identify = visitorsOf(settings);
  const sites = new LRUCache<string, Site>({ max: MOST_SITES, dispose: (site) => site[Symbol.dispose]() });
  const counted = new WeakMap<Site, number>();
  const monitor = await startMonitor(options.log, () =>
    [...sites.values()].reduce((sum, site) => {
      const fresh = site.built - (counted.get(site) ?? 0);
      counted.set(site, site.built);
      return sum + fresh;
    }, 0),
  );
  const lastCall = new AbortController();
  const running = new Set<Promise<void>>();

  async function answer(visit: Visit): Promise<void> {
    const [, path = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(visit.request.url ?? '') ?? [];
    if (query === '' && path === '/healthz') {
      visit.command = 'healthz';
      return visit.reply(STATUS.ok, 'text/plain', Buffer.from('ok\n'));
    }
    if (query === '' && path === '/metrics') {
      visit.command = 'metrics';
      const { type, text } = await monitor.metrics();
      return visit.reply(STATUS.ok, type, Buffer.from(text));
    }
    const route = findRoute(options, path);
    const site = sites.get(route.root) ?? new Site(route.root, config, resources);
    sites.set(route.root, site);
    using repo = site.open();
    requireRead(repo.config, visit.visitor);
    await (route.lfs ? answerLfs(visit, route, repo) : answerCommand(visit, query, site, repo, lastCall.signal));
  }

  async function handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const gone = new AbortController();
    const closed = new Promise((resolve) => response.on('close', resolve)).then(() => gone.abort());
    const visit = new Visit(request, response, identify(request), gone.signal);
    const end = monitor.begin(visit);
    end(
      await answer(visit).catch((error: unknown) => {
        reportFailure(visit, error);
        return error;
      }),
    );
    await closed;
    if (!server.listening) server.closeIdleConnections();
  }

  const idleMs = settings.get('shoal.serveridle') * 1000;
  const limits = { maxHeaderSize: LARGEST_HEAD, requestTimeout: 0, headersTimeout: idleMs, keepAliveTimeout: idleMs };
  const server = createServer(limits, (request, response) => {
    const work = handle(request, response).finally(() => running.delete(work));
    running.add(work);
  }).setTimeout(idleMs);
  server.maxConnections = MOST_CONNECTIONS;
  const [host, port] = [settings.get('web.address') || '127.0.0.1', settings.get('web.port')];
  if (port > HIGHEST_PORT) throw new ShoalError('input', `${port} is not a port: the highest is ${HIGHEST_PORT}`);
  try {
    await once(server.listen({ host, port }), 'listening');
  } catch (cause) {
    throw new ShoalError('io', `cannot start server at '${host}:${port}': ${describeError(cause)}`, { cause });
  }
  server.on('error', (error) => monitor.log.error({ error: error.message }, 'cannot accept a connection'));
  const address = server.address();
  if (address === null || typeof address === 'string') throw new RangeError('a TCP server has no port');

  return {
    address,
    async [Symbol.asyncDispose]() {
      monitor.log.info({ requests: running.size }, 'stopping');
      server.close();
      const timer = setTimeout(() => {
        lastCall.abort();
        server.closeAllConnections();
      }, GRACE_MS);
      while (running.size > 0) await Promise.all(running);
      clearTimeout(timer);
      server.closeAllConnections();
      sites.clear();
      monitor.log.info('stopped');
    },
  };
}
