import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';

const HOST = '127.0.0.1';

export async function serve(server, scheme = 'http') {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(0, HOST), 'listening');
  const { port } = server.address();
  const hangUp = () => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    port,
    url: `${scheme}://${HOST}:${port}/`,
    sockets,
    hangUp,
    async [Symbol.asyncDispose]() {
      hangUp();
      await once(server.close(), 'close');
    },
  };
}

/** Hands a request on to the server at `port`. */
export function forward(request, response, port, headers = request.headers) {
  const { pathname, search } = new URL(request.url, 'http://unused');
  const options = { host: HOST, port, method: request.method, path: pathname + search, headers, agent: false };
  const onward = http.request(options, (reply) => {
    const { connection: _, ...kept } = reply.headers;
    reply.pipe(response.writeHead(reply.statusCode, kept));
  });
  request.pipe(onward).on('error', () => response.destroy());
}

/** A web server before the one at `port`. `intercept` returns something if it has dealt with a request itself. */
export async function startFront(port, intercept = () => undefined) {
  const requests = [];
  const server = http.createServer((request, response) => {
    requests.push(request);
    if (!intercept(request, response)) forward(request, response, port);
  });
  return { ...(await serve(server)), requests };
}

export function basic(login) {
  return `Basic ${Buffer.from(login).toString('base64')}`;
}

/** A proxy that wants `login`, and leads only to the server at `port`. */
export async function startProxy(port, login) {
  const seen = [];
  const admits = (request) => {
    seen.push(`${request.method} ${request.url}`);
    return request.headers['proxy-authorization'] === basic(login);
  };
  const server = http.createServer((request, response) => {
    if (admits(request)) forward(request, response, port);
    else response.writeHead(407).end();
  });
  server.on('connect', (request, socket) => {
    if (!admits(request)) return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    return join(socket, port).pipe(socket);
  });
  return { ...(await serve(server)), seen };
}

/** Passes on the first `budget` bytes that the server at `port` sends on each connection, and then hangs up. */
export function startCutter(port, budget) {
  return serve(
    net.createServer((socket) => {
      let left = budget;
      join(socket, port).on('data', (chunk) => {
        if (left > 0) socket.write(chunk.subarray(0, left));
        left -= chunk.length;
        if (left <= 0) socket.end();
      });
    }),
  );
}

function join(socket, port) {
  const onward = net.connect(port, HOST).on('error', () => socket.destroy());
  return socket.on('close', () => onward.destroy()).pipe(onward);
}
