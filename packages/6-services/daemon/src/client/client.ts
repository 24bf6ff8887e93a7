import type { Writable } from 'node:stream';
import type { Config } from '@shoal/config';
import { type Context, describeError, isShoalError, isSystemError, silentContext } from '@shoal/core';
import type { RepackOptions } from '@shoal/maintenance';
import { type Address, addressOf } from '../protocol/address.ts';
import { fileSizeLimit } from '../protocol/limits.ts';
import type { Results } from '../protocol/replies.ts';
import type { Caller, Request, RequestKind } from '../protocol/requests.ts';
import { call, encodeRequest, type Outcome } from './call.ts';
import { launch } from './launch.ts';

interface Clone {
  readonly root: string;
  readonly config: Config;
}

type Answer<Result> = Extract<Outcome<Result>, { kind: 'answered' }>;

export function callerOf({ root, config }: Clone): Caller {
  return { root, cwd: config.cwd, env: config.env, overrides: config.overrides };
}

/** One command's way to the daemon. Whatever is wrong with the daemon, the only effect is that there is no answer. */
export class DaemonClient implements Disposable {
  /** The input of each daemon that this command started, by its cache. */
  private readonly launched = new Map<string, Writable>();
  private givenUp = false;

  /** `program` is the built `main.ts`. */
  constructor(private readonly program: string) {}

  /** `undefined` means: do it here. Where no daemon runs, this starts one for later requests. */
  async ask<Kind extends RequestKind>(
    config: Config,
    request: Request & { readonly kind: Kind },
    context: Context,
  ): Promise<Results[Kind] | undefined> {
    const answer = await this.open<Kind>(config, request, context);
    answer?.socket.destroy();
    return answer?.value;
  }

  /** As `ask`, but the connection stays open. */
  async open<Kind extends RequestKind>(
    config: Config,
    request: Request & { readonly kind: Kind },
    context: Context,
  ): Promise<Answer<Results[Kind]> | undefined> {
    const outcome = await this.reach<Kind>(config, request, context);
    return outcome?.kind === 'answered' ? outcome : undefined;
  }

  /** Hands a repack of the clone's cache over, and says whether a daemon took it. */
  submitRepack(clone: Clone, { incremental = false, packsOnly = false }: RepackOptions): Promise<boolean> {
    return this.tell(clone.config, { kind: 'repack', caller: callerOf(clone), options: { incremental, packsOnly } });
  }

  /** Makes a request that has no answer, even of a daemon that has yet to start. Says whether one took it. */
  async tell(config: Config, request: Request, patienceMs?: number): Promise<boolean> {
    const outcome = await this.reach(config, request, silentContext(), patienceMs);
    if (outcome?.kind === 'answered') outcome.socket.destroy();
    if (outcome?.kind !== 'absent') return outcome?.kind === 'answered';
    const input = this.launched.get(addressOf(config).cache);
    if (!input) return false;
    return new Promise((resolve) => input.write(encodeRequest(request), (error) => resolve(!error)));
  }

  [Symbol.dispose](): void {
    for (const input of this.launched.values()) input.destroy();
  }

  private async reach<Kind extends RequestKind>(
    config: Config,
    request: Request & { readonly kind: Kind },
    context: Context,
    patienceMs?: number,
  ): Promise<Outcome<Results[Kind]> | undefined> {
    if (this.givenUp || !config.get('shoal.daemon')) return undefined;
    try {
      const address = addressOf(config);
      const outcome = await call<Kind>(address, request, context, patienceMs);
      if (outcome.kind === 'absent') this.start(address, config);
      if (outcome.kind === 'silent') this.giveUp('it does not answer', context);
      if (outcome.kind === 'isolated') this.giveUp('it may see other files than this command', context);
      return outcome;
    } catch (error) {
      if (isShoalError(error, 'interrupted') || !(isShoalError(error) || isSystemError(error))) throw error;
      // If the cause is not the daemon's own, the command meets it too, and reports it as it would without one.
      this.giveUp(describeError(error), context);
      return undefined;
    }
  }

  private start(address: Address, config: Config): void {
    // A daemon would inherit the limit, and keep it long after this command.
    if (this.launched.has(address.cache) || fileSizeLimit() !== undefined) return;
    this.launched.set(address.cache, launch(this.program, address, config));
  }

  private giveUp(reason: string, context: Context): void {
    this.givenUp = true;
    context.emit({ kind: 'debug', text: `carrying on without the daemon: ${reason}` });
  }
}
