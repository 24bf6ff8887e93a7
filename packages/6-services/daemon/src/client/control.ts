/** What `shoal daemon` does. Unlike other commands, it reports what is wrong with the daemon. */
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '@shoal/config';
import { type Context, readIfExists, ShoalError, throwIfInterrupted } from '@shoal/core';
import { addressOf, type DaemonAddress, daemonFilePath, ensurePrivateFolder } from '../protocol/address.ts';
import type { DaemonResults, DaemonStatus } from '../protocol/replies.ts';
import type { DaemonRequest, RequestKind } from '../protocol/requests.ts';
import { isListening } from '../protocol/socket.ts';
import { callDaemon } from './call.ts';
import { callerOf } from './client.ts';
import { daemonPid, killDaemon, launchDaemon } from './launch.ts';

const LONGEST_WAIT_MS = 10_000;
const POLL_INTERVAL_MS = 10;
const LOG_HINT = "'shoal daemon log' may say why";

export class DaemonControl {
  readonly address: DaemonAddress;

  constructor(
    private readonly config: Config,
    private readonly context: Context,
  ) {
    this.address = addressOf(config);
    ensurePrivateFolder(this.address);
  }

  /** Returns `undefined` if no daemon is running. */
  async status(): Promise<DaemonStatus | undefined> {
    return (await this.ask({ kind: 'status' }))?.value;
  }

  /** Returns once the new daemon listens. */
  async start(program: string): Promise<DaemonStatus> {
    launchDaemon(program, this.address, this.config)?.destroy();
    await this.until(true, 'start');
    const status = await this.status();
    if (status) return status;
    throw new ShoalError('state', 'the daemon stopped as soon as it started', { hint: LOG_HINT });
  }

  /** Registers the clone at `root` with the daemon, and has its background work start now. */
  async registerClone(root: string): Promise<void> {
    await this.ask({ kind: 'tend', caller: callerOf({ root, config: this.config }) });
  }

  /** Returns when no background job runs or waits. */
  async wait(): Promise<void> {
    await this.ask({ kind: 'wait' }, LONGEST_WAIT_MS);
  }

  /** Returns whether a daemon was running. A daemon that does not answer is killed. */
  async stop(): Promise<boolean> {
    await this.waitForStartup();
    if (!(await isListening(this.address))) return false;
    const pid = daemonPid(this.address);
    // A stop request gets no reply: the connection ends when the daemon exits.
    const { kind } = await callDaemon(this.address, { kind: 'stop' }, this.context);
    if (kind === 'silent' && pid !== undefined) {
      if (!killDaemon(pid))
        throw new ShoalError('state', `the daemon does not answer, and its pid (${pid}) names another process here`, {
          hint: 'stop it from the container or the host that it runs in',
        });
      await this.until(false, 'stop');
    }
    return true;
  }

  /** The log outlives the daemon. */
  log(): Buffer {
    return Buffer.concat(
      (['log.old', 'log'] as const).flatMap((file) => readIfExists(daemonFilePath(this.address, file)) ?? []),
    );
  }

  private async ask<Kind extends RequestKind>(
    request: DaemonRequest & { readonly kind: Kind },
    timeoutMs?: number,
  ): Promise<{ readonly value: DaemonResults[Kind] } | undefined> {
    await this.waitForStartup();
    const outcome = await callDaemon<Kind>(this.address, request, this.context, timeoutMs);
    if (outcome.kind === 'absent') return undefined;
    if (outcome.kind === 'isolated')
      throw new ShoalError(
        'state',
        'the daemon may see other files than this command, so it cannot work on this clone',
        {
          hint: 'give a sandbox or a container its own XDG_RUNTIME_DIR, and it gets its own daemon',
        },
      );
    if (outcome.kind === 'answered') {
      outcome.socket.destroy();
      return outcome;
    }
    if (!(await isListening(this.address))) return undefined;
    throw new ShoalError('state', `the daemon (pid ${daemonPid(this.address) ?? 'unknown'}) does not answer`, {
      hint: "'shoal daemon restart' replaces it",
    });
  }

  /** Waits for a daemon that is still starting, because commands launch one without waiting for it. */
  private async waitForStartup(): Promise<void> {
    const startedAt = () =>
      fs.statSync(daemonFilePath(this.address, 'starting'), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    while (Math.abs(Date.now() - startedAt()) < LONGEST_WAIT_MS) await this.pause();
  }

  private async pause(): Promise<void> {
    throwIfInterrupted(this.context.signal);
    await sleep(POLL_INTERVAL_MS);
  }

  private async until(listening: boolean, verb: string): Promise<void> {
    const deadline = performance.now() + LONGEST_WAIT_MS;
    while ((await isListening(this.address)) !== listening) {
      if (performance.now() > deadline) throw new ShoalError('state', `the daemon did not ${verb}`, { hint: LOG_HINT });
      await this.pause();
    }
  }
}
