import { setTimeout as sleep } from 'node:timers/promises';
import { type Context, describeKey, isShoalError, ShoalError, TaskWindow, throwIfInterrupted } from '@shoal/core';
import type { HttpClient, HttpResponse } from '@shoal/wire';
import {
  type Action,
  type Answer,
  encodeBatch,
  expiryMs,
  JSON_HEADERS,
  type Operation,
  readBatch,
  refusalOf,
  TryLater,
} from './batch-messages.ts';
import {
  Failures,
  type NamedObject,
  objectError,
  type Receiver,
  type Remote,
  type Sender,
  type TransferOptions,
} from './remote.ts';

/** As git-lfs sends, and so what servers expect. Some also tell LFS clients by the agent's first word. */
const BATCH_OBJECTS = 100;
const USER_AGENT = { 'User-Agent': 'git-lfs/2.3.4 (shoal)' };
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;
/** A link that ends sooner might not last until the request arrives. */
const EXPIRY_MARGIN_MS = 5000;
const TOO_LARGE = 413;
const NOT_FOUND = 404;
/** How stores refuse a link that has expired. */
const STALE_LINK = [401, 403, 410];

type Transfer = (object: NamedObject, answer: Answer) => Promise<void>;
type Body = Pick<Parameters<HttpClient['exchange']>[1], 'headers' | 'body' | 'upload'>;

/** A server that speaks the batch API, with its basic transfers. */
export class BatchRemote implements Remote {
  constructor(
    private readonly client: HttpClient,
    private readonly options: TransferOptions,
  ) {}

  download(objects: readonly NamedObject[], receive: Receiver, context: Context): Promise<void> {
    return this.transferAll('download', objects, context, async (object, { actions }) => {
      if (!actions.download) throw objectError(object, 'not-found', 'does not exist on the server');
      using response = await this.follow(actions.download, { headers: {} }, object, context);
      await receive(object, response.body.handOver());
    });
  }

  async upload(objects: readonly NamedObject[], send: Sender, context: Context): Promise<NamedObject[]> {
    const sent = new Set<NamedObject>();
    const post = async (action: Action, body: Body, object: NamedObject) => {
      using response = await this.follow(action, body, object, context);
      await response.body.skipToEnd();
    };
    await this.transferAll('upload', objects, context, async (object, { actions }) => {
      const { oid, size } = object;
      if (actions.upload) {
        const headers = { 'Content-Type': 'application/octet-stream', 'Content-Length': String(size) };
        await post(actions.upload, { headers, upload: () => send(object) }, object);
        sent.add(object);
      }
      if (actions.verify)
        await post(actions.verify, { headers: JSON_HEADERS, body: Buffer.from(JSON.stringify({ oid, size })) }, object);
    });
    return [...sent];
  }

  [Symbol.dispose](): void {
    this.client.close();
  }

  /** The next batch is asked for while the last transfers of the one before still run. */
  private async transferAll(
    operation: Operation,
    objects: readonly NamedObject[],
    context: Context,
    transfer: Transfer,
  ): Promise<void> {
    const failures = new Failures();
    await using window = new TaskWindow(this.options.width);
    for (let start = 0; start < objects.length; start += BATCH_OBJECTS) {
      const batch = objects.slice(start, start + BATCH_OBJECTS);
      const answers = await this.retrying(context, () => this.ask(operation, batch, context));
      for (const object of batch) {
        await window.start(() =>
          this.transferOne(operation, object, answers.get(object.oid), transfer, context).catch((error) =>
            failures.add(error),
          ),
        );
      }
    }
    await window.finish();
    failures.throwFirst();
  }

  /** A retry, or a link that expired while it waited, gets a new link. One that came expired is tried: hg dates them in local time. */
  private transferOne(
    operation: Operation,
    object: NamedObject,
    first: Answer | undefined,
    transfer: Transfer,
    context: Context,
  ): Promise<void> {
    const action = first?.actions[operation];
    const expiry = first && action ? expiryMs(action, first.receivedMs) : Infinity;
    const hasExpired = first !== undefined && expiry > first.receivedMs && expiry < Date.now() + EXPIRY_MARGIN_MS;
    return this.retrying(context, async (attempt) => {
      const answer =
        attempt === 0 && !hasExpired ? first : (await this.ask(operation, [object], context)).get(object.oid);
      if (!answer) throw objectError(object, 'remote', "is not in the server's reply");
      const { code, message } = answer.error ?? {};
      if (code === NOT_FOUND) throw objectError(object, 'not-found', 'does not exist on the server');
      if (code !== undefined) throw objectError(object, 'remote', `was refused with code ${code}: ${message}`);
      await transfer(object, answer);
    });
  }

  private async ask(
    operation: Operation,
    objects: readonly NamedObject[],
    context: Context,
  ): Promise<Map<string, Answer>> {
    const url = new URL(`${this.client.home.href.replace(/\/*$/, '')}/objects/batch`);
    const request = { headers: { ...USER_AGENT, ...JSON_HEADERS }, body: encodeBatch(operation, objects) };
    using response = (await this.client.exchange(url, request, 'link', context)).response;
    if (isSuccess(response)) return await readBatch(response);
    const refusal = await refusalOf(response);
    if (response.head.statusCode !== TOO_LARGE || objects.length === 1) {
      if (refusal instanceof TryLater) throw refusal;
      throw new ShoalError(refusal.code, refusal.message, {
        hint: `from ${url.href}; lfs.url sets where the LFS store is`,
      });
    }
    const half = objects.length >> 1;
    return new Map([
      ...(await this.ask(operation, objects.slice(0, half), context)),
      ...(await this.ask(operation, objects.slice(half), context)),
    ]);
  }

  private async follow(
    { href, header }: Action,
    body: Body,
    object: NamedObject,
    context: Context,
  ): Promise<HttpResponse> {
    const request = { ...body, headers: { ...USER_AGENT, ...body.headers, ...header } };
    const { response } = await this.client.exchange(new URL(href), request, 'link', context);
    if (isSuccess(response)) return response;
    using refused = response;
    const refusal = await refusalOf(refused);
    const message = `${describeKey(object.key)}: ${refusal.message}`;
    if (refusal instanceof TryLater) throw new TryLater(message, refusal.seconds);
    throw STALE_LINK.includes(refused.head.statusCode ?? 0)
      ? new StaleLink(message)
      : new ShoalError(refusal.code, message);
  }

  private async retrying<Result>(context: Context, attempt: (number: number) => Promise<Result>): Promise<Result> {
    const { retries, patienceSeconds } = this.options;
    for (let number = 0; ; number++) {
      try {
        return await attempt(number);
      } catch (error) {
        const mayHelp = isShoalError(error, 'network') || (error instanceof StaleLink && number === 0);
        if (!mayHelp || number >= retries) throw error;
        const asked = error instanceof TryLater ? error.seconds : undefined;
        if (asked !== undefined && patienceSeconds > 0 && asked > patienceSeconds)
          throw new ShoalError('network', error.message, {
            hint: `the server asks for a wait of ${Math.ceil(asked)} seconds`,
          });
        context.emit({ kind: 'note', text: `${error.message}; trying again` });
        const delay = asked === undefined ? Math.min(FIRST_DELAY_MS * 2 ** number, LONGEST_DELAY_MS) : asked * 1000;
        await sleep(Math.max(delay, 0), undefined, { signal: context.signal }).catch(() =>
          throwIfInterrupted(context.signal),
        );
      }
    }
  }
}

/** It is worth one new link. */
class StaleLink extends ShoalError {
  constructor(message: string) {
    super('remote', message);
  }
}

function isSuccess({ head: { statusCode = 0 } }: HttpResponse): boolean {
  return statusCode >= 200 && statusCode < 300;
}
