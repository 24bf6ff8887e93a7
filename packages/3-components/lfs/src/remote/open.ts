import fs from 'node:fs';
import { resolve } from 'node:path';
import type { Config } from '@shoal/config';
import { type RepoLayout, readLayout, ShoalError } from '@shoal/core';
import { type HttpOptions, hidePassword, openHttp, parseUrl, percentEncodeText } from '@shoal/wire';
import { ObjectFolder } from '../objects/folder.ts';
import { readFileChunks } from '../objects/object.ts';
import { ownObjectFolder } from '../objects/store.ts';
import { type LfsRemote, ObjectFailures, objectError } from './remote.ts';

export interface LfsRemoteOptions extends HttpOptions {
  readonly config: Config;
  /** The repository's server. Its own LFS endpoint is used if `lfs.url` is not set. */
  readonly server: string | undefined;
  /** As in hg, a `file:` URL that is not absolute starts at `.hg/lfs`. */
  readonly layout: RepoLayout;
}

/** Returns `undefined` for `null://`, which has no objects and discards uploads. */
export async function openLfsRemote(options: LfsRemoteOptions): Promise<LfsRemote | undefined> {
  const { config, server, layout } = options;
  const location = config.get('lfs.url') ?? endpointOf(server && config.expandScheme(server), config);
  const [, scheme = '', rest = ''] = /^(\w+):(.*)$/s.exec(location) ?? [];
  if (scheme === 'null') return undefined;
  if (scheme === 'file') return folderRemote(new ObjectFolder(resolve(layout.hg, 'lfs', folderOf(rest))));
  if (scheme !== 'http' && scheme !== 'https') {
    throw new ShoalError('input', `lfs.url has an unknown scheme: ${hidePassword(location)}`, {
      hint: 'use http://, https://, file:// or null://',
    });
  }
  const { BatchRemote } = await import('./batch.ts');
  const transfer = {
    retries: config.get('lfs.retry'),
    width: config.get('shoal.lfstransfers'),
    maxRetryAfterSeconds: config.get('shoal.timeout'),
  };
  return new BatchRemote(await openHttp(parseUrl(location, config), config, options), transfer);
}

function endpointOf(server: string | undefined, config: Config): string {
  if (server && /^https?:/i.test(server)) return `${server.replace(/\/*(#.*)?$/s, '')}/.git/info/lfs`;
  if (server && /^(\/|file:)/.test(server))
    return `file://${percentEncodeText(ownObjectFolder(readLayout(parseUrl(server, config).path)))}`;
  throw new ShoalError('input', 'lfs.url needs to be configured', {
    hint: 'only a repository that is on this machine or is reached over http has an LFS store by default',
  });
}

function folderOf(afterScheme: string): string {
  const path = afterScheme.replace(/^\/\/(localhost(?=\/))?/, '');
  return path.replace(/(%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll('%', ''), 'hex').toString());
}

function folderRemote(folder: ObjectFolder): LfsRemote {
  return {
    async download(objects, receive, { signal }) {
      const failures = new ObjectFailures();
      for (const object of objects) {
        const file = folder.fileOf(object.oid);
        if (!fs.existsSync(file)) failures.add(objectError(object, 'not-found', `does not exist in ${folder.root}`));
        else await receive(object, readFileChunks(file, signal)).catch((error) => failures.add(error));
      }
      failures.throwFirst();
    },
    async upload(objects, send) {
      const lacking = objects.filter((object) => !folder.has(object));
      for (const object of lacking) await folder.add(send(object), { durable: true });
      return lacking;
    },
    [Symbol.dispose]() {},
  };
}
