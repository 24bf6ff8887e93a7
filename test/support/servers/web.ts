import { once } from 'node:events';
import http from 'node:http';

export type WebHandler = (request: http.IncomingMessage, response: http.ServerResponse) => unknown;

/**
 * A web server on loopback whose replies a test decides. It is in the test's own process, so its clients must be started
 * with `startShoal`, which does not block.
 */
export async function startWebServer(handler: WebHandler) {
  const server = http.createServer((request, response) => {
    web.requests.push(request);
    web.handler(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const address = server.address();
  const web = {
    url: `http://127.0.0.1:${typeof address === 'object' ? address?.port : ''}/`,
    handler,
    requests: [] as http.IncomingMessage[],
    async [Symbol.asyncDispose]() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
  return web;
}

/** Passes a GET on to a server on loopback. `send` may tamper with the body of its reply. */
export async function relay(
  port: number,
  { url, headers }: http.IncomingMessage,
  response: http.ServerResponse,
  send: (body: Buffer) => unknown = (body) => response.end(body),
) {
  const [reply] = await once(http.get({ host: '127.0.0.1', port, path: url, headers, agent: false }), 'response');
  const body = Buffer.concat(await reply.toArray());
  response.writeHead(reply.statusCode, reply.headers);
  send(body);
}
