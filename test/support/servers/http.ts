import fs from 'node:fs';
import { startServer } from '../../../scripts/server.ts';
import { provideTools } from '../../../scripts/tools/provide.ts';
import { SHOAL } from '../program.ts';
import type { Sandbox } from '../sandbox.ts';

const HOST = '127.0.0.1';

export interface Certificate {
  /** The certificate alone. It signs itself, so it is also the value for `web.cacerts`. */
  readonly cert: string;
  readonly key: string;
  /** Both in one file. */
  readonly bundle: string;
}

export interface HttpServerOptions {
  /** Serves https with this certificate. */
  readonly tls?: Certificate;
  /** Stock hg, whichever server the sandbox has. */
  readonly stock?: boolean;
  /** `shoal serve`, whichever server the sandbox has. */
  readonly shoal?: boolean;
  /** `section.name=value` settings for the server. */
  readonly config?: readonly string[];
}

export interface HttpServer extends AsyncDisposable {
  /** With a final slash. */
  readonly url: string;
  readonly port: number;
  /** The wire command of each request so far. */
  commands(): string[];
  /** All that it has printed. */
  log(): string;
}

/** Makes a self-signed certificate for 127.0.0.1 in the sandbox. */
export function makeCertificate(sandbox: Sandbox, name = 'server'): Certificate {
  provideTools(['openssl']);
  const file = (extension: string) => sandbox.path(`${name}.${extension}`);
  const { status, stderr } = sandbox.run('openssl', [
    ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'.split(' '),
    ...['-subj', `/CN=${name}`, '-addext', `subjectAltName=IP:${HOST}`, '-keyout', file('key'), '-out', file('crt')],
  ]);
  if (status !== 0) throw new Error(`openssl failed: ${stderr}`);
  sandbox.write(`${name}.pem`, sandbox.read(`${name}.key`) + sandbox.read(`${name}.crt`));
  return { cert: file('crt'), key: file('key'), bundle: file('pem') };
}

/** Starts the sandbox's server on loopback: for https always `hg serve`. It is a process of its own, so it answers while a test blocks. */
export async function startHttpServer(
  sandbox: Sandbox,
  repo: string,
  { tls, stock, shoal = sandbox.server === 'shoal', config = [] }: HttpServerOptions = {},
): Promise<HttpServer> {
  const log = `${fs.mkdtempSync(sandbox.path('hg-serve-'))}/log`;
  const program = shoal && !tls && !stock ? [process.execPath, SHOAL] : ['hg'];
  const command = [
    ...program,
    ...['-R', sandbox.path(repo), 'serve', '--address', HOST, '--port', '0'],
    ...(tls ? ['--certificate', tls.bundle] : []),
    ...config.flatMap((setting) => ['--config', setting]),
  ];
  const server = await startServer(command, { cwd: sandbox.dir, env: sandbox.env, log, ready: /bound to \S+:\d+\)/ });
  const port = Number(/(\d+)\)$/.exec(server.greeting)?.[1]);
  return {
    url: `${tls ? 'https' : 'http'}://${HOST}:${port}/`,
    port,
    log: () => fs.readFileSync(log, 'utf8'),
    commands: () => fs.readFileSync(log, 'latin1').match(/(?<="(?:GET|POST) \S*\?cmd=|"command":"(?!lfs))\w+/g) ?? [],
    [Symbol.asyncDispose]: () => server[Symbol.asyncDispose](),
  };
}
