import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import { isSystemError } from '@shoal/core';
import { closedPeer } from '../protocol/transport.ts';
import { Inbox } from '../stream/chunk-queue.ts';
import { ByteReader } from '../stream/reader.ts';
import { type Patience, Watchdog } from '../stream/watchdog.ts';
import { connectionError, statusError } from './failure.ts';
import { endpointOf, type HttpProxy } from './proxy.ts';
import { secure, type TlsPolicy } from './tls.ts';

export interface HttpRequest {
  readonly headers: Readonly<Record<string, string>>;
  /** Makes it a POST. */
  readonly body?: Buffer;
  /** Makes it a PUT, whose headers must give the length. It is called again if the request has to be repeated. */
  readonly upload?: () => AsyncIterable<Buffer>;
}

/** Disposing of a response whose body has not ended drops its connection. */
export interface HttpResponse extends Disposable {
  readonly head: http.IncomingMessage;
  readonly body: ByteReader;
}

export interface Route {
  readonly proxy: HttpProxy | undefined;
  /** For https. */
  readonly tls: TlsPolicy | undefined;
  readonly patience: Patience;
}

const OK = 200;

/** The kept-alive connections to one scheme, host and port. */
export class Origin extends http.Agent {
  private readonly dialing = new Set<net.Socket>();

  constructor(
    private readonly url: URL,
    private readonly route: Route,
  ) {
    super({ keepAlive: true });
  }

  async send(target: URL, message: HttpRequest, signal: AbortSignal): Promise<HttpResponse> {
    const { patience } = this.route;
    let request: http.ClientRequest | undefined;
    const watchdog = new Watchdog(signal, patience, () => request?.destroy());
    const dispose = () => {
      watchdog[Symbol.dispose]();
      request?.destroy();
    };
    const explain = (error: unknown) => Promise.reject(connectionError(error, patience.server));
    try {
      request = this.start(target, message);
      const response = responseTo(request);
      if (message.upload) await feed(request, message.upload(), response, watchdog);
      const head = await watchdog.wait(response);
      const inbox = new Inbox(head);
      const body = new ByteReader(() => watchdog.wait(inbox.next()).catch(explain), 'network');
      return { head, body, [Symbol.dispose]: dispose };
    } catch (error) {
      dispose();
      // A server may close an idle connection just as it is used again.
      return request?.reusedSocket && isHangUp(error) ? this.send(target, message, signal) : explain(error);
    }
  }

  override createConnection(_: unknown, done?: (error: Error | null, socket: Duplex) => void): undefined {
    const { host, port } = this.route.proxy ?? endpointOf(this.url);
    const socket = net.connect({ host, port, noDelay: true });
    this.dialing.add(socket);
    this.establish(socket)
      .finally(() => this.dialing.delete(socket))
      .then(
        (ready) => done?.(null, ready),
        (error: Error) => done?.(error, socket.destroy()),
      );
  }

  override destroy(): void {
    for (const socket of this.dialing) socket.destroy(closedPeer());
    super.destroy();
  }

  private start(target: URL, { headers, body, upload }: HttpRequest): http.ClientRequest {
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
    return secure(socket, tls);
  }

  private async tunnel(socket: net.Socket, proxy: HttpProxy): Promise<void> {
    const path = `${this.url.hostname}:${endpointOf(this.url).port}`;
    const headers = { Host: path, ...proxy.headers };
    const request = http.request({ createConnection: () => socket, method: 'CONNECT', path, headers }).end();
    const head = await responseTo(request);
    if (head.statusCode !== OK) throw statusError(head);
  }
}

/** Sends a body as fast as the server takes it. An early answer, which can only be a refusal, ends that. */
async function feed(
  request: http.ClientRequest,
  pieces: AsyncIterable<Buffer>,
  response: Promise<unknown>,
  watchdog: Watchdog,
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
    // A piece may be overwritten by the next, so it must have left first.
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
