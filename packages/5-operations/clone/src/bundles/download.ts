/** Downloads a bundle from a web server, and goes on from where a dropped connection or a killed clone left off. */
import type { IncomingMessage } from 'node:http';
import { type Context, formatSize, ShoalError, throwIfInterrupted } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import {
  type HttpClient,
  type HttpResponse,
  openHttp,
  parseUrl,
  pauseBeforeRetry,
  type RemoteUrl,
  statusError,
  USER_AGENT,
} from '@shoal/wire';
import { type FileIdentity, PartialBundle } from './partial.ts';

const [OK, PARTIAL_CONTENT, RANGE_NOT_SATISFIABLE] = [200, 206, 416];
/** This much is asked for again and compared, since a server may give no validator, or ignore `If-Range`. */
const OVERLAP = 1024;
const CHUNK_SIZE = 1 << 20;

/** The bytes that were handed out are of no use, and the download must be read again from its start. */
export class RestartError extends ShoalError {
  constructor(message: string) {
    super('network', message);
  }
}

export class WebDownload implements Disposable {
  /** Whether bytes from different replies were joined. */
  isResumed = false;
  /** How many bytes were handed out. */
  private position = 0;

  private constructor(
    private readonly url: URL,
    private readonly client: HttpClient,
    private readonly partial: PartialBundle,
    private readonly retries: number,
  ) {}

  /** The login in the URL of `server` serves only a bundle at that same origin. Any other host has its own, in `[auth]`. */
  static async open({ config, layout, resources }: Repo, location: string, server: RemoteUrl): Promise<WebDownload> {
    const [url, own] = [new URL(location), parseUrl(location.replace(/[?#].*/s, ''), config)];
    const isBesideServer = !own.user && URL.canParse(server.address) && new URL(server.address).origin === url.origin;
    const remote = isBesideServer ? { ...own, user: server.user, password: server.password } : own;
    const client = await openHttp(remote, config, resources.httpOptions);
    return new WebDownload(url, client, new PartialBundle(layout, own.address), config.get('shoal.retries'));
  }

  /** All of the bundle, from its start. It gives up after `shoal.retries` tries in a row that bring nothing new. */
  async *chunks(context: Context): AsyncGenerator<Buffer, void> {
    for (let failures = 0; ; failures++) {
      const before = this.position;
      try {
        return yield* this.request(context);
      } catch (error) {
        if (error instanceof RestartError) throw error;
        if (this.position > before) failures = 0;
        await pauseBeforeRetry(error, failures, this.retries, context);
      }
    }
  }

  [Symbol.dispose](): void {
    this.client.close();
    this.partial[Symbol.dispose]();
  }

  private async *request(context: Context): AsyncGenerator<Buffer, void> {
    const { partial } = this;
    using response = await this.requestRest(context);
    while (this.position < partial.size) {
      throwIfInterrupted(context.signal);
      const chunk = partial.read(this.position, Math.min(partial.size - this.position, CHUNK_SIZE));
      this.position += chunk.length;
      yield chunk;
    }
    for await (const chunk of response.body.handOver()) {
      // A decompressor reads ahead, and may still do so once the download has been disposed of.
      throwIfInterrupted(context.signal);
      partial.append(chunk);
      this.position += chunk.length;
      yield chunk;
    }
    // A server may send less of a range than was asked for.
    if (partial.size < Number(partial.identity.length)) throw new ShoalError('network', 'the download ended early');
  }

  /** A response whose body continues what `partial` then holds. */
  private async requestRest(context: Context): Promise<HttpResponse> {
    const { partial } = this;
    const { validator } = partial.identity;
    const from = Math.max(partial.size - OVERLAP, 0);
    const range = partial.size > 0 && { Range: `bytes=${from}-`, ...(validator && { 'If-Range': validator }) };
    const headers = { 'User-Agent': USER_AGENT, ...range };
    const { response } = await this.client.exchange(this.url, { headers }, 'link', context);
    try {
      const status = response.head.statusCode;
      if (status === PARTIAL_CONTENT && range && (await this.continues(response, from))) {
        context.emit({ kind: 'status', text: `resuming the clone bundle after ${formatSize(partial.size)}` });
        this.isResumed = true;
        return response;
      }
      if (status !== OK && status !== PARTIAL_CONTENT && status !== RANGE_NOT_SATISFIABLE)
        throw statusError(response.head);
      throwIfInterrupted(context.signal);
      partial.restart(identityOf(response.head));
      if (status === OK && this.position === 0) return response;
      throw new RestartError('the download broke off, and its server cannot resume it');
    } catch (error) {
      response[Symbol.dispose]();
      throw error;
    }
  }

  /** Reads the overlap. */
  private async continues({ head, body }: HttpResponse, from: number): Promise<boolean> {
    const { identity, size } = this.partial;
    const [, start, length] = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(head.headers['content-range'] ?? '') ?? [];
    const isSame =
      Number(start) === from &&
      [identity.validator, ''].includes(identityOf(head).validator) &&
      (identity.length === '' || length === '*' || length === identity.length);
    const overlap = this.partial.read(from, size - from);
    return isSame && overlap.equals(await body.read(overlap.length));
  }
}

function identityOf({ headers }: IncomingMessage): FileIdentity {
  const strong = headers.etag?.startsWith('W/') ? undefined : headers.etag;
  return { validator: strong ?? headers['last-modified'] ?? '', length: headers['content-length'] ?? '' };
}
