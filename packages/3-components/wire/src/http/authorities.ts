/** The certificate authorities that the system trusts, found where OpenSSL, and so hg, finds them. */
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import type { ProcessEnvironment } from '@shoal/config';
import { ignoringIoErrors } from '@shoal/core';

/** Those of Debian and Arch, Red Hat, SUSE, Alpine and macOS, and FreeBSD. */
const BUNDLES = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/cert.pem',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
  '/usr/local/etc/ssl/cert.pem',
];
const FOLDERS = ['/etc/ssl/certs', '/etc/pki/tls/certs'];
/** OpenSSL sees only the files of a folder that `openssl rehash` has named. */
const HASHED_NAME = /^[0-9a-f]{8}\.\d+$/;
const CERTIFICATE = /-----BEGIN (?:TRUSTED )?CERTIFICATE-----[^-]+-----END (?:TRUSTED )?CERTIFICATE-----/g;

/**
 * In PEM. `SSL_CERT_FILE` replaces the system's bundle, `SSL_CERT_DIR` replaces its folder, and `NODE_EXTRA_CA_CERTS` adds
 * to both. Node reads such variables once for each process, which in a daemon would be another command's values.
 */
export function systemAuthorities({ env, cwd }: ProcessEnvironment, warn: (text: string) => void): string[] {
  const read = (file: string) =>
    ignoringIoErrors(() => fs.readFileSync(resolve(cwd, file), 'latin1'))?.match(CERTIFICATE) ?? [];
  const readNamed = (variable: string) => {
    const file = env[variable];
    const found = file ? read(file) : undefined;
    if (found?.length === 0) warn(`warning: no certificate can be read from ${file}, which ${variable} names`);
    return found;
  };
  const readFolder = (folder: string) =>
    (ignoringIoErrors(() => fs.readdirSync(resolve(cwd, folder))) ?? [])
      .filter((name) => HASHED_NAME.test(name))
      .flatMap((name) => read(join(folder, name)));

  const bundle = readNamed('SSL_CERT_FILE') ?? BUNDLES.filter(fs.existsSync).slice(0, 1).flatMap(read);
  const folders = env.SSL_CERT_DIR ? env.SSL_CERT_DIR.split(':').filter(Boolean) : FOLDERS;
  const system = [...bundle, ...folders.flatMap(readFolder)];
  // A slim container has no authorities of its own.
  const hasNone = system.length === 0 && !env.SSL_CERT_FILE && !env.SSL_CERT_DIR;
  const trusted = hasNone ? process.getBuiltinModule('node:tls').rootCertificates : system;
  return [...new Set([...trusted, ...(readNamed('NODE_EXTRA_CA_CERTS') ?? [])])];
}
