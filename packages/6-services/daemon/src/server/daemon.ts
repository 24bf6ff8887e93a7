import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isRoot } from '@shoal/config';
import type { Context } from '@shoal/core';
import { BackgroundWork } from '../background/background.ts';
import { type DaemonLog, describeForLog } from '../logging/log.ts';
import { daemonFilePath } from '../protocol/address.ts';
import { describeInstall } from '../protocol/install.ts';
import type { DaemonOptions } from '../protocol/program.ts';
import type { DaemonResults, DaemonStatus, HitCount, JobStatus } from '../protocol/replies.ts';
import type { DaemonRequest, RequestKind, RequestOf } from '../protocol/requests.ts';
import { VERSION } from '../protocol/version.ts';
import { CommandServerPool } from '../services/command-servers.ts';
import { claimForCommand, fetchForCommand } from '../services/fetch.ts';
import { incomingForCommand } from '../services/incoming.ts';
import { DaemonState } from '../services/state.ts';
import { ClientConnection, INSTALL_LOST, type RequestHandler } from './connection.ts';
import type { DaemonListener } from './listener.ts';

const CHECK_INTERVAL_MS = 1000;
/** How long jobs get to save their work and clean up when the daemon stops. */
const STOP_GRACE_MS = 5000;

/** Routes requests, and decides when to exit. */
export class Daemon implements RequestHandler {
  readonly stopped: Promise<void>;
  private readonly stopping = new AbortController();
  private readonly clients = new Set<ClientConnection>();
  private readonly state = new DaemonState();
  private readonly background: BackgroundWork;
  private readonly files: HitCount = { hits: 0, misses: 0 };
  private readonly hot: HitCount = { hits: 0, misses: 0 };
  private readonly servers: CommandServerPool;
  private readonly install = describeInstall();
  private readonly started = Date.now();
  private askedAt = Date.now();
  private sawCache = false;

  constructor(
    private readonly options: DaemonOptions,
    private readonly listener: DaemonListener,
    readonly log: DaemonLog,
  ) {
    this.background = new BackgroundWork(this.state, log, () => this.check());
    this.servers = new CommandServerPool(options.address.folder, options.maxServers, log);
    listener.server.on('error', (error) => log.error(`cannot accept a connection: ${error.message}`));
    listener.server.on('connection', (socket) => {
      const client = new ClientConnection(socket, this);
      this.clients.add(client);
      socket.on('close', () => void client.answered.then(() => this.clients.delete(client)));
    });
    this.stopped = this.serve();
  }

  async answer(request: DaemonRequest, context: Context): Promise<DaemonResults[RequestKind]> {
    const { state, background } = this;
    if ('caller' in request) this.askedAt = Date.now();
    switch (request.kind) {
      case 'fetch':
        return fetchForCommand(state, request, this.log, context);
      case 'claim':
        return claimForCommand(state, request, context);
      case 'incoming':
        return incomingForCommand(state, request, this.log, context);
      case 'suspects':
        return state.watchers.candidates(request.caller.root, request.query);
      case 'used':
        this.files.hits += request.needed - request.missed;
        this.files.misses += request.missed;
        this.hot[request.isHot ? 'hits' : 'misses']++;
        // Reply first, because the command is waiting to exit.
        return void setImmediate(() => this.noteUse(request));
      case 'tend':
        return void background.noteUse(request.caller, 'now');
      case 'repack':
        background.maintenance.repack(request.caller, request.options);
        return true;
      case 'status':
        return this.status();
      case 'wait':
        await this.servers.started(context.signal);
        return void (await background.finish(context.signal));
      case 'stop':
        this.stop('asked to');
        return new Promise(() => {});
    }
  }

  get isOnDemand(): boolean {
    return this.options.idleSeconds !== undefined;
  }

  get hasLostInstall(): boolean {
    return describeInstall() !== this.install;
  }

  retire(reason: string): void {
    this.stop(reason);
  }

  private noteUse({ caller, change, missed }: RequestOf<'used'>): void {
    this.state.watchers.tell('readAhead', caller.root);
    const work = { id: `tend ${caller.root}`, clone: caller.root };
    try {
      this.background.noteUse(caller, change ?? 'read', missed > 0);
      this.log.errors.noteSuccess(work.id);
    } catch (error) {
      this.log.error(`cannot tend ${caller.root}: ${describeForLog(error)}`, work);
    }
  }

  private async serve(): Promise<void> {
    const { signal } = this.options;
    signal.addEventListener('abort', () => this.stop('interrupted'));
    while (!this.stopping.signal.aborted) {
      this.check();
      this.servers.check();
      if (!this.state.watchers.check())
        this.log.error('replaced the thread that watches working copies, which did not answer');
      void this.background.collectEdits();
      await sleep(CHECK_INTERVAL_MS, undefined, { signal: this.stopping.signal }).catch(() => {});
    }
    const working = [...this.clients].filter(({ request }) => request && request.kind !== 'stop');
    for (const client of working) client.drop();
    const ended = Promise.all([
      ...working.map(({ answered }) => answered),
      this.background[Symbol.asyncDispose](),
      this.servers[Symbol.asyncDispose](),
    ]);
    await Promise.race([ended.then(() => this.state[Symbol.asyncDispose]()), sleep(STOP_GRACE_MS)]);
  }

  private check(): void {
    const { address, idleSeconds } = this.options;
    const hasCache = fs.existsSync(address.cache);
    const isCacheDeleted = this.sawCache && !hasCache;
    this.sawCache = hasCache;
    fs.rmSync(daemonFilePath(address, 'silent'), { force: true });
    this.background.releaseClones(isCacheDeleted);

    const isBusy = this.clients.size > 0 || !this.background.queue.isEmpty;
    if (!this.listener.isReachable) this.stop('its socket was deleted');
    else if (this.hasLostInstall) this.stop(INSTALL_LOST);
    else if (idleSeconds === undefined) return;
    else if (isCacheDeleted && this.clients.size === 0) this.stop('its cache was deleted');
    else if (!isBusy && Date.now() - Math.max(this.askedAt, this.servers.usedAt) > idleSeconds * 1000)
      this.stop('idle');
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
    const forCommands = [...this.clients].flatMap(({ request }): JobStatus[] =>
      request && 'caller' in request ? [{ kind: request.kind, clone: request.caller.root }] : [],
    );
    return {
      pid: process.pid,
      version: VERSION,
      cache: address.cache,
      socket: daemonFilePath(address, 'sock'),
      started: Math.floor(this.started / 1000),
      memory: process.memoryUsage.rss(),
      connections: this.state.connections.count,
      servers: this.servers.pids,
      clones: this.background.describeClones(),
      running: [...forCommands, ...queue.describeRunning()],
      queued: queue.describeWaiting(),
      held: queue.describeHeld(),
      prefetched: this.background.prefetched,
      files: this.files,
      hot: this.hot,
      errors: this.log.errors.describe(isRoot),
    };
  }
}
