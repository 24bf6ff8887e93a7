import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import { closedPeer } from '../protocol/transport.ts';
import { ChunkQueue } from '../stream/chunk-queue.ts';
import { ByteReader } from '../stream/reader.ts';
import { ConnectionWatchdog, type SilenceTimeout } from '../stream/watchdog.ts';
import { connectionError, statusError } from './failure.ts';
import { type HttpProxy, hostAndPortOf } from './proxy.ts';
import { startTls, type TlsPolicy } from './tls.ts';
import { CutShortError, isHangUp, keepReadingAfterHangUp, sendBody } from './upload.ts';

export interface OutgoingRequest {
  readonly headers: Readonly<Record<string, string>>;
  /** If set, the request is a POST. */
  readonly body?: Buffer;
  /**
   * If set, the request is a PUT, and its headers must give the length or say `chunked`. It is called again if the
   * request is repeated.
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

const NO_BODY = Buffer.alloc(0);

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
      // The answer is awaited while the body goes out. A caller that disposes of a refusal stops the rest of the body.
      const sent = sendBody(request, message.upload?.() ?? message.body ?? NO_BODY, () => watchdog.extend());
      const head = await watchdog.wait(Promise.race([response, sent.then(() => response)]));
      const queue = new ChunkQueue(head);
      const body = new ByteReader(() => watchdog.wait(queue.next()).catch(explain), 'network');
      return { head, body, [Symbol.dispose]: dispose };
    } catch (error) {
      const isCutShort = request?.socket && !request.writableEnded && isHangUp(error);
      dispose();
      // A server may close an idle connection just as it is used again.
      if (request?.reusedSocket && isHangUp(error)) return this.send(target, message, signal);
      return explain(isCutShort ? new CutShortError(timeout.server, error) : error);
    }
  }

  override createConnection(_: unknown, done?: (error: Error | null, socket: Duplex) => void): undefined {
    const { host, port } = this.route.proxy ?? hostAndPortOf(this.url);
    const socket = net.connect({ host, port, noDelay: true });
    this.connecting.add(socket);
    this.establish(socket)
      .finally(() => this.connecting.delete(socket))
      .then(
        (ready) => done?.(null, keepReadingAfterHangUp(ready)),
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
      headers: {
        Host: target.host,
        ...forwarder?.headers,
        ...headers,
        // A request without this allows any compression.
        'Accept-Encoding': 'identity',
        ...(body && { 'Content-Length': body.length }),
      },
    };
    return http.request(options);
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
    if (Math.floor((head.statusCode ?? 0) / 100) !== 2) throw statusError(head);
  }
}

/** The error listener stays, since a request also reports the errors that cut its response short. */
function responseTo(request: http.ClientRequest): Promise<http.IncomingMessage> {
  return new Promise((resolve, reject) => request.on('response', resolve).on('connect', resolve).on('error', reject));
}
