import fs from 'node:fs';
import type { Writable } from 'node:stream';
import type { Config } from '@shoal/config';
import { type Context, describeError, ignoringError, isShoalError, isSystemError, silentContext } from '@shoal/core';
import type { RepackOptions } from '@shoal/maintenance';
import { addressOf, type DaemonAddress, daemonFilePath } from '../protocol/address.ts';
import { fileSizeLimit } from '../protocol/limits.ts';
import type { DaemonResults } from '../protocol/replies.ts';
import type { CallingCommand, DaemonRequest, RequestKind } from '../protocol/requests.ts';
import { type CallOutcome, callDaemon, encodeOpeningFrame } from './call.ts';
import { daemonPid, killDaemon, launchDaemon } from './launch.ts';

const LONGEST_SILENCE_MS = 3000;

interface Clone {
  readonly root: string;
  readonly config: Config;
}

type Answer<Result> = Extract<CallOutcome<Result>, { kind: 'answered' }>;

export function callerOf({ root, config }: Clone): CallingCommand {
  return { root, cwd: config.cwd, env: config.env, overrides: config.overrides };
}

/** A command's client for the daemon. It hides every fault of the daemon: the request just gets no answer. */
export class DaemonClient implements Disposable {
  /** The standard input of each daemon that this command started, by cache path. */
  private readonly launched = new Map<string, Writable | undefined>();
  private givenUp = false;

  /** `program` is the path of the daemon's bundle. */
  constructor(private readonly program: string) {}

  /** Returns `undefined` if the command must do the work itself. If no daemon runs, starts one for later requests. */
  async request<Kind extends RequestKind>(
    config: Config,
    request: DaemonRequest & { readonly kind: Kind },
    context: Context,
  ): Promise<DaemonResults[Kind] | undefined> {
    const answer = await this.requestKeepingSocket<Kind>(config, request, context);
    answer?.socket.destroy();
    return answer?.value;
  }

  /** As `request`, but the connection stays open. */
  async requestKeepingSocket<Kind extends RequestKind>(
    config: Config,
    request: DaemonRequest & { readonly kind: Kind },
    context: Context,
  ): Promise<Answer<DaemonResults[Kind]> | undefined> {
    const outcome = await this.tryCall<Kind>(config, request, context);
    return outcome?.kind === 'answered' ? outcome : undefined;
  }

  /** Whether a daemon seems to run, without asking it. */
  hasSocket(config: Config): boolean {
    return ignoringError('config', () => fs.existsSync(daemonFilePath(addressOf(config), 'sock'))) === true;
  }

  /** Asks the daemon to repack the clone's cache, and returns whether it accepted the job. */
  submitRepack(clone: Clone, { incremental = false, packsOnly = false }: RepackOptions): Promise<boolean> {
    return this.notify(clone.config, { kind: 'repack', caller: callerOf(clone), options: { incremental, packsOnly } });
  }

  /**
   * Sends a request whose result is not needed, even to a daemon that is still starting. Returns whether it was
   * delivered.
   */
  async notify(config: Config, request: DaemonRequest, timeoutMs?: number): Promise<boolean> {
    const outcome = await this.tryCall(config, request, silentContext(), timeoutMs);
    if (outcome?.kind === 'answered') outcome.socket.destroy();
    if (outcome?.kind !== 'absent') return outcome?.kind === 'answered';
    const input = this.launched.get(addressOf(config).cache);
    if (!input) return false;
    return new Promise((resolve) => input.write(encodeOpeningFrame(request), (error) => resolve(!error)));
  }

  [Symbol.dispose](): void {
    for (const input of this.launched.values()) input?.destroy();
  }

  private async tryCall<Kind extends RequestKind>(
    config: Config,
    request: DaemonRequest & { readonly kind: Kind },
    context: Context,
    timeoutMs?: number,
  ): Promise<CallOutcome<DaemonResults[Kind]> | undefined> {
    if (this.givenUp || !config.get('shoal.daemon')) return undefined;
    try {
      const address = addressOf(config);
      const outcome = await callDaemon<Kind>(address, request, context, timeoutMs);
      if (outcome.kind === 'absent') this.start(address, config);
      if (outcome.kind === 'silent') this.noteSilence(address, config, context);
      if (outcome.kind === 'isolated') this.giveUp('it may see other files than this command', context);
      return outcome;
    } catch (error) {
      if (isShoalError(error, 'interrupted') || !(isShoalError(error) || isSystemError(error))) throw error;
      // If the fault is not the daemon's, the command will hit it too, and report it as it would without a daemon.
      this.giveUp(describeError(error), context);
      return undefined;
    }
  }

  private start(address: DaemonAddress, config: Config): void {
    // A daemon would inherit this command's file size limit, and keep it long after the command has exited.
    if (this.launched.has(address.cache) || fileSizeLimit() !== undefined) return;
    this.launched.set(address.cache, launchDaemon(this.program, address, config));
  }

  /** A daemon that runs removes the mark every second. One that has left it there for long is replaced. */
  private noteSilence(address: DaemonAddress, config: Config, context: Context): void {
    this.giveUp('it does not answer', context);
    const [mark, pid] = [daemonFilePath(address, 'silent'), daemonPid(address)];
    const since = fs.statSync(mark, { throwIfNoEntry: false })?.mtimeMs;
    if (since === undefined) fs.writeFileSync(mark, '');
    if (since === undefined || Date.now() - since < LONGEST_SILENCE_MS || pid === undefined || !killDaemon(pid)) return;
    fs.rmSync(mark, { force: true });
    this.start(address, config);
  }

  private giveUp(reason: string, context: Context): void {
    this.givenUp = true;
    context.emit({ kind: 'debug', text: `carrying on without the daemon: ${reason}` });
  }
}
