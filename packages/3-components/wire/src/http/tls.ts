import { hash } from 'node:crypto';
import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { resolve } from 'node:path';
import tls from 'node:tls';
import { type Config, expandPath, parseList } from '@shoal/config';
import { describeError, readIfExists, ShoalError } from '@shoal/core';
import { systemAuthorities } from './authorities.ts';
import type { AuthGroup } from './credentials.ts';

interface Fingerprint {
  readonly algorithm: string;
  readonly digest: string;
}

/** How to secure the connections to one host. */
export interface TlsPolicy {
  readonly host: string;
  readonly secureContext: tls.SecureContext;
  /**
   * Pinned fingerprints. If there are any, the certificate must match one, and certificate authorities are not
   * consulted.
   */
  readonly fingerprints: readonly Fingerprint[];
  readonly insecure: boolean;
}

const VERSIONS = new Map<string, tls.SecureVersion>([
  ['tls1.0', 'TLSv1'],
  ['tls1.1', 'TLSv1.1'],
  ['tls1.2', 'TLSv1.2'],
  ['tls1.3', 'TLSv1.3'],
]);

/** Parsing the system's authorities takes longer than a small pull, and a daemon mostly needs the same ones again. */
let lastContext: { readonly id: string; readonly context: tls.SecureContext } | undefined;

export function tlsPolicy(
  host: string,
  config: Config,
  client: AuthGroup | undefined,
  insecure: boolean,
  warn: (text: string) => void,
): TlsPolicy {
  const fingerprints = readFingerprints(host, config);
  const needsSystem = !insecure && fingerprints.length === 0 && !config.get('devel.disableloaddefaultcerts');
  const ca = configuredAuthorities(host, config) ?? (needsSystem ? systemAuthorities(config, warn) : []);
  const cert = readPem(config, client?.cert, 'client certificate');
  const key = readPem(config, client?.key, 'client key') ?? cert;
  const options = { ca, cert, key, ...protocolLimits(host, config, insecure) };
  const id = hash('sha256', JSON.stringify(options));
  try {
    if (lastContext?.id !== id) lastContext = { id, context: tls.createSecureContext(options) };
  } catch (error) {
    throw new ShoalError('config', `cannot use the client certificate ${client?.cert}: ${describeError(error)}`);
  }
  return { host, secureContext: lastContext.context, fingerprints, insecure };
}

function configuredAuthorities(host: string, config: Config): Buffer | undefined {
  const own = config.raw('hostsecurity', `${host}:verifycertsfile`);
  return own
    ? readPem(config, expandPath(own, config.env), `hostsecurity.${host}:verifycertsfile`)
    : readPem(config, config.get('web.cacerts'), 'web.cacerts');
}

function protocolLimits(host: string, config: Config, insecure: boolean): tls.SecureContextOptions {
  const own = config.raw('hostsecurity', `${host}:minimumprotocol`);
  const written = own ?? config.get('hostsecurity.minimumprotocol');
  const oldest = VERSIONS.get(written);
  if (!oldest) {
    const name = `hostsecurity.${own === undefined ? '' : `${host}:`}minimumprotocol`;
    const hint = `valid protocols: ${[...VERSIONS.keys()].join(' ')}`;
    throw new ShoalError('config', `unsupported protocol from ${name}: ${written}`, { hint });
  }
  const ciphers = config.raw('hostsecurity', `${host}:ciphers`) || config.get('hostsecurity.ciphers');
  try {
    if (ciphers) tls.createSecureContext({ ciphers });
  } catch (error) {
    throw new ShoalError('config', `cannot use hostsecurity.ciphers (${ciphers}): ${describeError(error)}`);
  }
  const minVersion = insecure ? 'TLSv1' : oldest;
  // OpenSSL 3 speaks the versions before 1.2 only at its lowest security level.
  const usual = minVersion < 'TLSv1.2' ? `${tls.DEFAULT_CIPHERS}:@SECLEVEL=0` : undefined;
  return { minVersion, ciphers: ciphers || usual };
}

/** Nothing is sent on the socket before its certificate has passed. */
export async function startTls(plain: Socket, policy: TlsPolicy): Promise<Socket> {
  const { host, secureContext } = policy;
  const servername = isIP(host) ? undefined : host;
  const socket = tls.connect({ socket: plain, host, servername, secureContext, rejectUnauthorized: false });
  await once(socket, 'secureConnect');
  const problem = certificateProblem(socket, policy);
  if (!problem) return socket;
  socket.destroy();
  throw problem;
}

function certificateProblem(
  socket: tls.TLSSocket,
  { host, fingerprints, insecure }: TlsPolicy,
): ShoalError | undefined {
  const certificate = socket.getPeerX509Certificate()?.raw ?? Buffer.alloc(0);
  const actual = `sha256:${hash('sha256', certificate).replace(/..(?!$)/g, '$&:')}`;
  if (fingerprints.length > 0) {
    if (fingerprints.some(({ algorithm, digest }) => hash(algorithm, certificate) === digest)) return undefined;
    const hint = 'check hostsecurity configuration';
    return new ShoalError('remote', `certificate for ${host} has unexpected fingerprint ${actual}`, { hint });
  }
  if (insecure || socket.authorized) return undefined;
  return new ShoalError('remote', `${host} certificate error: ${socket.authorizationError}`, {
    hint: `set web.cacerts, or hostsecurity.${host}:fingerprints=${actual} to trust this server`,
  });
}

function readFingerprints(host: string, config: Config): Fingerprint[] {
  const legacy = parseList(config.raw('hostfingerprints', host) ?? '').map((digest) => `sha1:${digest}`);
  return [...parseList(config.raw('hostsecurity', `${host}:fingerprints`) ?? ''), ...legacy].map((entry) => {
    const [, algorithm, digest] = /^(sha1|sha256|sha512):(.+)$/.exec(entry) ?? [];
    if (algorithm && digest) return { algorithm, digest: digest.replaceAll(':', '').toLowerCase() };
    const hint = 'must begin with "sha1:", "sha256:", or "sha512:"';
    throw new ShoalError('config', `invalid fingerprint for ${host}: ${entry}`, { hint });
  });
}

function readPem({ cwd }: Config, file: string | undefined, role: string): Buffer | undefined {
  if (!file) return undefined;
  const pem = readIfExists(resolve(cwd, file));
  if (!pem) throw new ShoalError('config', `could not find ${role}: ${file}`);
  return pem;
}
