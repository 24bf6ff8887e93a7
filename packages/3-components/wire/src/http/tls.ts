import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { resolve } from 'node:path';
import tls from 'node:tls';
import { type Config, expandPath, parseList } from '@shoal/config';
import { describeError, readIfExists, ShoalError } from '@shoal/core';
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

export function tlsPolicy(host: string, config: Config, client: AuthGroup | undefined, insecure: boolean): TlsPolicy {
  const ownAuthority = config.raw('hostsecurity', `${host}:verifycertsfile`);
  const ca = ownAuthority
    ? readPem(config, expandPath(ownAuthority, config.env), `hostsecurity.${host}:verifycertsfile`)
    : readPem(config, config.get('web.cacerts'), 'web.cacerts');
  const cert = readPem(config, client?.cert, 'client certificate');
  const key = readPem(config, client?.key, 'client key') ?? cert;
  const fingerprints = readFingerprints(host, config);
  const limits = protocolLimits(host, config);
  try {
    return { host, secureContext: tls.createSecureContext({ ca, cert, key, ...limits }), fingerprints, insecure };
  } catch (error) {
    throw new ShoalError('config', `cannot use the client certificate ${client?.cert}: ${describeError(error)}`);
  }
}

function protocolLimits(host: string, config: Config): tls.SecureContextOptions {
  const oldest = config.raw('hostsecurity', `${host}:minimumprotocol`) ?? config.get('hostsecurity.minimumprotocol');
  if (!/^tls1\.[0-3]$/.test(oldest)) {
    const hint = 'valid protocols: tls1.0 tls1.1 tls1.2 tls1.3';
    throw new ShoalError('config', `unsupported protocol from hostsecurity.minimumprotocol: ${oldest}`, { hint });
  }
  const ciphers = config.raw('hostsecurity', `${host}:ciphers`) || config.get('hostsecurity.ciphers');
  try {
    if (ciphers) tls.createSecureContext({ ciphers });
  } catch (error) {
    throw new ShoalError('config', `cannot use hostsecurity.ciphers (${ciphers}): ${describeError(error)}`);
  }
  return { ...(ciphers && { ciphers }), ...(oldest === 'tls1.3' && { minVersion: 'TLSv1.3' }) };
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
  const hash = (algorithm: string) => createHash(algorithm).update(certificate).digest('hex');
  const actual = `sha256:${hash('sha256').replace(/..(?!$)/g, '$&:')}`;
  if (fingerprints.length > 0) {
    if (fingerprints.some(({ algorithm, digest }) => hash(algorithm) === digest)) return undefined;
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
