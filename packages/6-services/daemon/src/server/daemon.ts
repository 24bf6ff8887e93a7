import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Context } from '@shoal/core';
import { Background } from '../background/background.ts';
import { explain, type Log } from '../logging/log.ts';
import { pathOf } from '../protocol/address.ts';
import { parseKeys } from '../protocol/keys.ts';
import type { Admit, DaemonOptions, RunCommand } from '../protocol/program.ts';
import type { DaemonStatus, HitCount, JobStatus, Results, Transcript } from '../protocol/replies.ts';
import type { CommandLine, Request, RequestKind, RequestOf } from '../protocol/requests.ts';
import { VERSION } from '../protocol/version.ts';
import { claimForCommand, fetchForCommand } from '../services/fetch.ts';
import { GuestResources, GuestService } from '../services/hosted-command.ts';
import { incomingForCommand } from '../services/incoming.ts';
import { configOf } from '../services/settings.ts';
import { Holdings } from '../services/state.ts';
import { type Host, Session } from './connection.ts';
import type { Listener } from './listener.ts';

const CHECK_INTERVAL_MS = 1000;
const FOLLOW_DELAY_MS = 50;
/** How long jobs get to keep what they have and tidy up. */
const STOP_GRACE_MS = 5000;

/** Routes requests, and decides when to exit. */
export class Daemon implements Host {
  readonly stopped: Promise<void>;
  private readonly stopping = new AbortController();
  private readonly sessions = new Set<Session>();
  private readonly holdings = new Holdings();
  private readonly background: Background;
  private readonly files: HitCount = { hits: 0, misses: 0 };
  private readonly started = Date.now();
  private askedAt = Date.now();
  private sawCache = false;

  constructor(
    private readonly options: DaemonOptions,
    private readonly listener: Listener,
    readonly log: Log,
    private readonly runCommand: RunCommand,
  ) {
    this.background = new Background(this.holdings, log, () => this.check());
    listener.server.on('error', (error) => log.error(`cannot accept a connection: ${error.message}`));
    listener.server.on('connection', (socket) => {
      const session = new Session(socket, this);
      this.sessions.add(session);
      socket.on('close', () => void session.answered.then(() => this.sessions.delete(session)));
    });
    this.stopped = this.serve();
  }

  async answer(request: Request, context: Context): Promise<Results[RequestKind]> {
    const { holdings, background } = this;
    if ('caller' in request) this.askedAt = Date.now();
    switch (request.kind) {
      case 'fetch':
        return fetchForCommand(holdings, request, this.log, context);
      case 'claim':
        return claimForCommand(holdings, request, context);
      case 'texts':
        return holdings.hot.texts(configOf(request.caller), parseKeys(request.keys));
      case 'manifest':
        return holdings.hot.manifest(request);
      case 'incoming':
        return incomingForCommand(holdings, request, this.log, context);
      case 'suspects':
        if (!holdings.mounts.mayWatch(request.caller.root)) return undefined;
        return holdings.watchers.suspects(request.caller.root, request.query, context);
      case 'run':
        return this.host(request.line, context);
      case 'used':
        this.files.hits += request.needed - request.missed;
        this.files.misses += request.missed;
        // The command is waiting to exit.
        return void setImmediate(() => this.follow(request));
      case 'tend':
        return void background.follow(request.caller, 'now');
      case 'repack':
        background.upkeep.repack(request.caller, request.options);
        return true;
      case 'status':
        return this.status();
      case 'wait':
        return void (await background.queue.drained(context.signal));
      case 'stop':
        this.stop('asked to');
        return new Promise(() => {});
    }
  }

  get isOnDemand(): boolean {
    return this.options.idleSeconds !== undefined;
  }

  retire(reason: string): void {
    this.stop(reason);
  }

  private async host(line: CommandLine, { signal }: Context): Promise<Transcript | undefined> {
    // Dates are printed in the time zone of the process.
    if (line.env.TZ !== process.env.TZ) return undefined;
    const service = new GuestService(this.holdings.hot);
    const admit: Admit = (root, config) => {
      const resources = new GuestResources(this.holdings, this.options.address.cache, root, config, service);
      this.askedAt = Date.now();
      return resources;
    };
    const transcript = await this.runCommand(line, admit, signal);
    const { root } = service;
    if (transcript && root !== undefined) {
      service.countReads(this.files);
      // By then the command has exited, and no longer competes for a core.
      setTimeout(() => this.follow({ caller: { root, cwd: line.cwd, env: line.env, overrides: [] } }), FOLLOW_DELAY_MS);
    }
    return transcript;
  }

  private follow({ caller, change }: Pick<RequestOf<'used'>, 'caller' | 'change'>): void {
    this.holdings.watchers.readAhead(caller.root);
    try {
      this.background.follow(caller, change ?? 'read');
    } catch (error) {
      this.log.error(`cannot tend ${caller.root}: ${explain(error)}`);
    }
  }

  private async serve(): Promise<void> {
    const { signal } = this.options;
    signal.addEventListener('abort', () => this.stop('interrupted'));
    while (!this.stopping.signal.aborted) {
      this.check();
      await sleep(CHECK_INTERVAL_MS, undefined, { signal: this.stopping.signal }).catch(() => {});
    }
    const working = [...this.sessions].filter(({ request }) => request && request.kind !== 'stop');
    for (const session of working) session.drop();
    const ended = Promise.all([...working.map(({ answered }) => answered), this.background[Symbol.asyncDispose]()]);
    await Promise.race([ended.then(() => this.holdings[Symbol.asyncDispose]()), sleep(STOP_GRACE_MS)]);
  }

  private check(): void {
    const { address, idleSeconds } = this.options;
    const hasCache = fs.existsSync(address.cache);
    const isCacheDeleted = this.sawCache && !hasCache;
    this.sawCache = hasCache;
    if (isCacheDeleted) this.holdings.hot.clear();
    this.background.letGo(isCacheDeleted);
    this.holdings.watchers.releaseDeleted();

    const isBusy = this.sessions.size > 0 || !this.background.queue.isEmpty;
    if (!this.listener.isReachable) this.stop('its socket was deleted');
    else if (idleSeconds === undefined) return;
    else if (isCacheDeleted && this.sessions.size === 0) this.stop('its cache was deleted');
    else if (!isBusy && Date.now() - this.askedAt > idleSeconds * 1000) this.stop('idle');
  }

  private stop(reason: string): void {
    if (this.stopping.signal.aborted) return;
    this.log.info(`stopping: ${reason}`);
    this.listener.release();
    this.stopping.abort();
  }

  private status(): DaemonStatus {
    const { address } = this.options;
    const { queue } = this.background;
    const forCommands = [...this.sessions].flatMap(({ request }): JobStatus[] =>
      request && 'caller' in request ? [{ kind: request.kind, clone: request.caller.root }] : [],
    );
    return {
      pid: process.pid,
      version: VERSION,
      cache: address.cache,
      socket: pathOf(address, 'sock'),
      started: Math.floor(this.started / 1000),
      memory: process.memoryUsage.rss(),
      connections: this.holdings.connections.count,
      clones: this.background.describeClones(),
      running: [...forCommands, ...queue.describeRunning()],
      queued: queue.describeWaiting(),
      files: this.files,
      hot: this.holdings.hot.count,
      errors: this.log.errors,
    };
  }
}
