import { type ChildProcess, fork } from 'node:child_process';
import fs from 'node:fs';
import { hasExited, ignoringIoErrors } from '@shoal/core';
import type { DaemonLog } from '../logging/log.ts';
import { BUNDLE_FILES } from '../protocol/install.ts';
import type { ServerReport } from '../protocol/program.ts';
import { listServers, type ServerFiles, serverFiles } from '../protocol/server-files.ts';
import { Waiters } from '../timing/waiters.ts';

/** All servers but one retire after this long without a command. */
const SPARE_IDLE_MS = 20_000;
const RETRY_AFTER_MS = 60_000;
/** A server that a caller has claimed for this many checks without its starting a command is frozen, or the caller died. */
const MAX_UNANSWERED_CHECKS = 2;

interface Server {
  readonly child: ChildProcess;
  readonly files: ServerFiles;
  state: 'starting' | 'idle' | 'busy';
  changedAt: number;
  unansweredChecks: number;
}

/** Starts and retires the warm processes that run commands. Callers reach those directly, and not through the daemon. */
export class CommandServerPool implements AsyncDisposable {
  /** When a server last started or ended a command. */
  usedAt = 0;
  private readonly servers = new Set<Server>();
  private readonly changes = new Waiters();
  private failedAt = -Infinity;

  constructor(
    private readonly runtime: string,
    private max: number,
    private readonly log: DaemonLog,
  ) {
    for (const files of listServers(runtime, 'all-builds')) if (hasExited(files.pid)) removeFolder(files);
  }

  get pids(): number[] {
    return [...this.servers].flatMap(({ state, files }) => (state === 'starting' ? [] : files.pid));
  }

  /** Call this about once a second. */
  check(): void {
    for (const server of this.servers) {
      const { child, files, state } = server;
      if (ignoringIoErrors(() => fs.unlinkSync(files.wanted) ?? true) && !this.has('starting')) this.start();
      if (state !== 'idle') continue;
      server.unansweredChecks = fs.existsSync(files.claim) ? server.unansweredChecks + 1 : 0;
      const isSpare = this.servers.size > 1 && Date.now() - server.changedAt > SPARE_IDLE_MS;
      if (server.unansweredChecks > MAX_UNANSWERED_CHECKS) child.kill('SIGKILL');
      else if (isSpare || !fs.existsSync(files.up)) this.retire(server);
    }
    if (this.servers.size === 0) this.start();
  }

  /** Resolves when no server is still starting. */
  async started(signal: AbortSignal): Promise<void> {
    while (this.has('starting')) await this.changes.wait(signal);
  }

  /** A server that is busy ends its command first, and is not waited for. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.max = 0;
    const exits = [...this.servers].map(async (server) => {
      this.retire(server);
      if (server.state !== 'busy') await new Promise((resolve) => server.child.on('exit', resolve));
    });
    await Promise.all(exits);
  }

  private has(state: Server['state']): boolean {
    return [...this.servers].some((server) => server.state === state);
  }

  private start(): void {
    if (this.servers.size >= this.max || Date.now() - this.failedAt < RETRY_AFTER_MS) return;
    // Detached, so that the terminal of `daemon run` is not that of the commands.
    const child = fork(BUNDLE_FILES.serverFile, [this.runtime], { stdio: 'ignore', execArgv: [], detached: true });
    child.on('error', (error) => this.log.error(`a command server failed: ${error.message}`));
    if (child.pid === undefined) return;
    const files = serverFiles(this.runtime, child.pid);
    const server: Server = { child, files, state: 'starting', changedAt: Date.now(), unansweredChecks: 0 };
    this.servers.add(server);
    child.on('message', (report: ServerReport) => {
      if (typeof report !== 'string') return this.log.error(`a command server crashed: ${report.crash}`);
      if (server.state !== 'starting') this.usedAt = Date.now();
      [server.state, server.changedAt, server.unansweredChecks] = [report, Date.now(), 0];
      this.changes.wake();
    });
    child.on('exit', () => {
      removeFolder(files);
      this.servers.delete(server);
      if (server.state === 'starting') this.failedAt = Date.now();
      if (this.servers.size === 0) this.start();
      this.changes.wake();
    });
  }

  private retire(server: Server): void {
    this.servers.delete(server);
    if (server.child.connected) server.child.disconnect();
  }
}

function removeFolder({ folder }: ServerFiles): void {
  ignoringIoErrors(() => fs.rmSync(folder, { recursive: true, force: true }));
}
