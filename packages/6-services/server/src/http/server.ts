import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Config } from '@shoal/config';
import { describeError, ShoalError } from '@shoal/core';
import type { Resources } from '@shoal/repo';
import { LRUCache } from 'lru-cache';
import { RepoState } from '../repo-state.ts';
import { clientIdentifier, requireRead } from './access.ts';
import { reportFailure } from './failure.ts';
import { answerLfs } from './lfs.ts';
import { startMonitor } from './monitor.ts';
import { HttpRequest } from './request.ts';
import { findRoute, type ServedFolder } from './route.ts';
import { STATUS } from './status.ts';
import { answerCommand } from './wire.ts';

export interface HttpServerOptions extends ServedFolder {
  /** The settings outside any repository. */
  readonly config: Config;
  /** The settings of the server itself. If it serves a single repository, they include that one's hgrc. */
  readonly settings: Config;
  readonly resources: Resources;
  /** Takes one line of JSON at a time. */
  readonly log: (line: string) => void;
}

/** Disposing of it stops it: it takes no new request, and waits a while for those under way. */
export interface RunningServer extends AsyncDisposable {
  readonly address: AddressInfo;
}

/** The limit on headers is high, because hg sends the arguments of a batch in them. */
const LARGEST_HEAD = 1 << 20;
const MAX_CONNECTIONS = 4096;
const HIGHEST_PORT = 65_535;
const MAX_OPEN_REPOS = 64;
const GRACE_MS = 30_000;

export async function serveHttp(options: HttpServerOptions): Promise<RunningServer> {
  const { config, settings, resources } = options;
  const identify = clientIdentifier(settings);
  const states = new LRUCache<string, RepoState>({ max: MAX_OPEN_REPOS, dispose: (state) => state[Symbol.dispose]() });
  const counted = new WeakMap<RepoState, number>();
  const monitor = await startMonitor(options.log, () =>
    [...states.values()].reduce((sum, state) => {
      const fresh = state.built - (counted.get(state) ?? 0);
      counted.set(state, state.built);
      return sum + fresh;
    }, 0),
  );
  const shutdown = new AbortController();
  const running = new Set<Promise<void>>();

  async function answer(request: HttpRequest): Promise<void> {
    const [, path = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(request.message.url ?? '') ?? [];
    if (query === '' && path === '/healthz') {
      request.command = 'healthz';
      return request.reply(STATUS.ok, 'text/plain', Buffer.from('ok\n'));
    }
    if (query === '' && path === '/metrics') {
      request.command = 'metrics';
      const { type, text } = await monitor.metrics();
      return request.reply(STATUS.ok, type, Buffer.from(text));
    }
    const route = findRoute(options, path);
    const state = states.get(route.root) ?? new RepoState(route.root, config, resources);
    states.set(route.root, state);
    using repo = state.open();
    requireRead(repo.config, request.client);
    await (route.lfs ? answerLfs(request, route, repo) : answerCommand(request, query, state, repo, shutdown.signal));
  }

  async function handle(message: IncomingMessage, response: ServerResponse): Promise<void> {
    const gone = new AbortController();
    const closed = new Promise((resolve) => response.on('close', resolve)).then(() => gone.abort());
    const request = new HttpRequest(message, response, identify(message), gone.signal);
    const end = monitor.begin(request);
    end(
      await answer(request).catch((error: unknown) => {
        reportFailure(request, error);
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
  server.maxConnections = MAX_CONNECTIONS;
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
        shutdown.abort();
        server.closeAllConnections();
      }, GRACE_MS);
      while (running.size > 0) await Promise.all(running);
      clearTimeout(timer);
      server.closeAllConnections();
      states.clear();
      monitor.log.info('stopped');
    },
  };
}
