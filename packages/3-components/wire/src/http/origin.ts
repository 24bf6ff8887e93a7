import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import { isSystemError } from '@shoal/core';
import { closedPeer } from '../protocol/transport.ts';
import { ChunkQueue } from '../stream/chunk-queue.ts';
import { ByteReader } from '../stream/reader.ts';
import { ConnectionWatchdog, type SilenceTimeout } from '../stream/watchdog.ts';
import { connectionError, statusError } from './failure.ts';
import { type HttpProxy, hostAndPortOf } from './proxy.ts';
import { startTls, type TlsPolicy } from './tls.ts';

export interface OutgoingRequest {
  readonly headers: Readonly<Record<string, string>>;
  /** If set, the request is a POST. */
  readonly body?: Buffer;
  /**
   * If set, the request is a PUT, and its headers must give the length. It is called again if the request is repeated.
   */
  readonly upload?: () => AsyncIterable<Buffer>;
}

/** Disposing of a response whose body has not ended drops its connection. */
export interface HttpResponse extends Disposable {
  readonly head: http.IncomingMessage;
  readonly body: ByteReader;
}

export interface OriginOptions {
  readonly proxy: HttpProxy | undefined;
  /** For https. */
  readonly tls: TlsPolicy | undefined;
  readonly timeout: SilenceTimeout;
}

const OK = 200;

/** The kept-alive connections to one scheme, host and port. */
export class OriginAgent extends http.Agent {
  private readonly connecting = new Set<net.Socket>();

  constructor(
    private readonly url: URL,
    private readonly route: OriginOptions,
  ) {
    super({ keepAlive: true });
  }

  async send(target: URL, message: OutgoingRequest, signal: AbortSignal): Promise<HttpResponse> {
    const { timeout } = this.route;
    let request: http.ClientRequest | undefined;
    const watchdog = new ConnectionWatchdog(signal, timeout, () => request?.destroy());
    const dispose = () => {
      watchdog[Symbol.dispose]();
      request?.destroy();
    };
    const explain = (error: unknown) => Promise.reject(connectionError(error, timeout.server));
    try {
      request = this.start(target, message);
      const response = responseTo(request);
      if (message.upload) await sendBody(request, message.upload(), response, watchdog);
      const head = await watchdog.wait(response);
      const queue = new ChunkQueue(head);
      const body = new ByteReader(() => watchdog.wait(queue.next()).catch(explain), 'network');
      return { head, body, [Symbol.dispose]: dispose };
    } catch (error) {
      dispose();
      // A server may close an idle connection just as it is used again.
      return request?.reusedSocket && isHangUp(error) ? this.send(target, message, signal) : explain(error);
    }
  }

  override createConnection(_: unknown, done?: (error: Error | null, socket: Duplex) => void): undefined {
    const { host, port } = this.route.proxy ?? hostAndPortOf(this.url);
    const socket = net.connect({ host, port, noDelay: true });
    this.connecting.add(socket);
    this.establish(socket)
      .finally(() => this.connecting.delete(socket))
      .then(
        (ready) => done?.(null, ready),
        (error: Error) => done?.(error, socket.destroy()),
      );
  }

  override destroy(): void {
    for (const socket of this.connecting) socket.destroy(closedPeer());
    super.destroy();
  }

  private start(target: URL, { headers, body, upload }: OutgoingRequest): http.ClientRequest {
    const forwarder = this.route.tls ? undefined : this.route.proxy;
    const options = {
      agent: this,
      method: upload ? 'PUT' : body === undefined ? 'GET' : 'POST',
      path: (forwarder ? target.origin : '') + target.pathname + target.search,
      headers: { Host: target.host, ...forwarder?.headers, ...headers },
    };
    return upload ? http.request(options) : http.request(options).end(body);
  }

  private async establish(socket: net.Socket): Promise<net.Socket> {
    const { proxy, tls } = this.route;
    await once(socket, 'connect');
    if (!tls) return socket;
    if (proxy) await this.tunnel(socket, proxy);
    return startTls(socket, tls);
  }

  private async tunnel(socket: net.Socket, proxy: HttpProxy): Promise<void> {
    const path = `${this.url.hostname}:${hostAndPortOf(this.url).port}`;
    const headers = { Host: path, ...proxy.headers };
    const request = http.request({ createConnection: () => socket, method: 'CONNECT', path, headers }).end();
    const head = await responseTo(request);
    if (head.statusCode !== OK) throw statusError(head);
  }
}

/** Sends a body as fast as the server takes it. Stops at an early response, which can only be a refusal. */
async function sendBody(
  request: http.ClientRequest,
  pieces: AsyncIterable<Buffer>,
  response: Promise<unknown>,
  watchdog: ConnectionWatchdog,
): Promise<void> {
  let isOver = false;
  let wake = () => {};
  const stop = () => {
    isOver = true;
    wake();
  };
  response.then(stop, stop);
  for await (const piece of pieces) {
    if (isOver) return;
    // The source may reuse a piece's memory for the next one, so wait until the piece has been written.
    await watchdog.wait(
      new Promise<void>((resolve) => {
        wake = resolve;
        request.write(piece, () => resolve());
      }),
    );
  }
  request.end();
}

/** The error listener stays, since a request also reports the errors that cut its response short. */
function responseTo(request: http.ClientRequest): Promise<http.IncomingMessage> {
  return new Promise((resolve, reject) => request.on('response', resolve).on('connect', resolve).on('error', reject));
}

function isHangUp(error: unknown): boolean {
  return isSystemError(error, 'EPIPE') || (error instanceof Error && 'code' in error && error.code === 'ECONNRESET');
}
