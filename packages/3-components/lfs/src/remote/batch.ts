import { setTimeout as sleep } from 'node:timers/promises';
import { type Context, describeKey, isShoalError, ShoalError, TaskWindow, throwIfInterrupted } from '@shoal/core';
import { BusyGate, type HttpClient, type HttpResponse, ServerBusyError } from '@shoal/wire';
import {
  actionHeaders,
  type BatchAction,
  type BatchEntry,
  type BatchOperation,
  encodeBatchRequest,
  errorOfResponse,
  JSON_HEADERS,
  linkExpiryMs,
  readBatchResponse,
} from './batch-messages.ts';
import {
  type LfsRemote,
  ObjectFailures,
  type ObjectReceiver,
  type ObjectSender,
  type ObjectWithKey,
  objectError,
  type TransferOptions,
} from './remote.ts';

/**
 * Both match git-lfs, which is what servers expect. Some servers recognise LFS clients by the user agent's first word.
 */
const BATCH_OBJECTS = 100;
const USER_AGENT = { 'User-Agent': 'git-lfs/2.3.4 (shoal)' };
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;
/** A link that expires sooner than this might not last until the request arrives. */
const EXPIRY_MARGIN_MS = 5000;
const TOO_LARGE = 413;
const NOT_FOUND = 404;
/** The statuses with which object stores refuse an expired link. */
const STALE_LINK = [401, 403, 410];

type Transfer = (object: ObjectWithKey, answer: BatchEntry) => Promise<void>;
type Link = BatchAction & Pick<BatchEntry, 'authenticated'>;
type Body = Pick<Parameters<HttpClient['exchange']>[1], 'headers' | 'body' | 'upload'>;

/** A server that speaks the batch API, with its basic transfers. */
export class BatchRemote implements LfsRemote {
  private readonly gate: BusyGate;

  constructor(
    private readonly client: HttpClient,
    private readonly options: TransferOptions,
  ) {
    const { retries, maxRetryAfterSeconds: seconds } = options;
    this.gate = new BusyGate({ askedPauses: retries, guessedPauses: retries, seconds });
  }

  download(objects: readonly ObjectWithKey[], receive: ObjectReceiver, context: Context): Promise<void> {
    return this.transferAll('download', objects, context, async (object, { actions, authenticated }) => {
      if (!actions.download) throw objectError(object, 'not-found', 'does not exist on the server');
      using response = await this.sendAction({ ...actions.download, authenticated }, { headers: {} }, object, context);
      await receive(object, response.body.handOver());
    });
  }

  async upload(objects: readonly ObjectWithKey[], send: ObjectSender, context: Context): Promise<ObjectWithKey[]> {
    const sent = new Set<ObjectWithKey>();
    const post = async (action: Link, body: Body, object: ObjectWithKey) => {
      using response = await this.sendAction(action, body, object, context);
      await response.body.skipToEnd();
    };
    await this.transferAll('upload', objects, context, async (object, { actions, authenticated }) => {
      const { oid, size } = object;
      if (actions.upload) {
        const headers = { 'Content-Type': 'application/octet-stream' };
        await post({ ...actions.upload, authenticated }, { headers, upload: () => send(object) }, object);
        sent.add(object);
      }
      if (actions.verify)
        await post(
          { ...actions.verify, authenticated },
          { headers: JSON_HEADERS, body: Buffer.from(JSON.stringify({ oid, size })) },
          object,
        );
    });
    return [...sent];
  }

  [Symbol.dispose](): void {
    this.gate.close();
    this.client.close();
  }

  /** The next batch is requested while the last transfers of the previous one are still running. */
  private async transferAll(
    operation: BatchOperation,
    objects: readonly ObjectWithKey[],
    context: Context,
    transfer: Transfer,
  ): Promise<void> {
    const failures = new ObjectFailures();
    await using window = new TaskWindow(this.options.width);
    for (let start = 0; start < objects.length; start += BATCH_OBJECTS) {
      const batch = objects.slice(start, start + BATCH_OBJECTS);
      const answers = await this.retrying(context, () => this.requestBatch(operation, batch, context));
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

  /**
   * Requests a new link for a retry, or if the link expired while it was queued. A link that seemed expired on arrival
   * is tried anyway, because hg dates links in local time.
   */
  private transferOne(
    operation: BatchOperation,
    object: ObjectWithKey,
    first: BatchEntry | undefined,
    transfer: Transfer,
    context: Context,
  ): Promise<void> {
    const action = first?.actions[operation];
    const expiry = first && action ? linkExpiryMs(action, first.receivedMs) : Infinity;
    const hasExpired = first !== undefined && expiry > first.receivedMs && expiry < Date.now() + EXPIRY_MARGIN_MS;
    return this.retrying(context, async (attempt) => {
      const answer =
        attempt === 0 && !hasExpired ? first : (await this.requestBatch(operation, [object], context)).get(object.oid);
      if (!answer) throw objectError(object, 'remote', "is not in the server's reply");
      const { code, message } = answer.error ?? {};
      if (code === NOT_FOUND) throw objectError(object, 'not-found', 'does not exist on the server');
      if (code !== undefined) throw objectError(object, 'remote', `was refused with code ${code}: ${message}`);
      await transfer(object, answer);
    });
  }

  private async requestBatch(
    operation: BatchOperation,
    objects: readonly ObjectWithKey[],
    context: Context,
  ): Promise<Map<string, BatchEntry>> {
    const url = new URL(`${this.client.baseUrl.href.replace(/\/*$/, '')}/objects/batch`);
    const request = { headers: { ...USER_AGENT, ...JSON_HEADERS }, body: encodeBatchRequest(operation, objects) };
    using response = (await this.client.exchange(url, request, 'link', context)).response;
    if (isSuccess(response)) return await readBatchResponse(response);
    const refusal = await errorOfResponse(response);
    if (response.head.statusCode !== TOO_LARGE || objects.length === 1) {
      if (refusal.code === 'network') throw refusal;
      throw new ShoalError(refusal.code, refusal.message, {
        hint: `from ${url.href}; lfs.url sets where the LFS store is`,
      });
    }
    const half = objects.length >> 1;
    return new Map([
      ...(await this.requestBatch(operation, objects.slice(0, half), context)),
      ...(await this.requestBatch(operation, objects.slice(half), context)),
    ]);
  }

  private async sendAction(link: Link, body: Body, object: ObjectWithKey, context: Context): Promise<HttpResponse> {
    const headers = { ...USER_AGENT, ...body.headers, ...actionHeaders(link, body.upload && object.size) };
    const kind = link.authenticated ? 'signed link' : 'link';
    const { response } = await this.client.exchange(new URL(link.href), { ...body, headers }, kind, context);
    if (isSuccess(response)) return response;
    using refused = response;
    const refusal = await errorOfResponse(refused, `${describeKey(object.key)}: `);
    throw STALE_LINK.includes(refused.head.statusCode ?? 0) ? new StaleLinkError(refusal.message) : refusal;
  }

  private async retrying<Result>(context: Context, attempt: (number: number) => Promise<Result>): Promise<Result> {
    let attempts = 0;
    for (let failures = 0; ; failures++) {
      try {
        return await this.gate.run(context, () => attempt(attempts++));
      } catch (error) {
        const mayHelp = isShoalError(error, 'network') || (error instanceof StaleLinkError && failures === 0);
        if (!mayHelp || error instanceof ServerBusyError || failures >= this.options.retries) throw error;
        context.emit({ kind: 'note', text: `${error.message}; trying again` });
        const delay = Math.min(FIRST_DELAY_MS * 2 ** failures, LONGEST_DELAY_MS);
        await sleep(delay, undefined, { signal: context.signal }).catch(() => throwIfInterrupted(context.signal));
      }
    }
  }
}

/** A refusal that may mean an expired link. It is retried once, with a new link. */
class StaleLinkError extends ShoalError {
  constructor(message: string) {
    super('remote', message);
  }
}

function isSuccess({ head: { statusCode = 0 } }: HttpResponse): boolean {
  return statusCode >= 200 && statusCode < 300;
}
