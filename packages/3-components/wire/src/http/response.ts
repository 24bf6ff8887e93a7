/**
 * A reply's `Content-Type` says how to read it:
 *
 *     application/mercurial-0.1:  as it is, but a bundle is compressed with zlib
 *     application/mercurial-0.2:  name length (1), the name of a compression, compressed data
 *     application/hg-error:       a message for the user
 */
import { decodeText, ShoalError } from '@shoal/core';
import { SHALLOW_WIDEN_COMMAND } from '../protocol/capabilities.ts';
import { decompress, streamableCompressions } from '../stream/decompress.ts';
import type { ByteReader } from '../stream/reader.ts';
import type { HttpResponse } from './origin.ts';

const EXCERPT_BYTES = 1024;
const COMPRESSED_REPLIES = ['getbundle', 'narrow_widen', SHALLOW_WIDEN_COMMAND];

/** `server` names the repository in errors. */
export async function decodeResponse(
  { head, body }: HttpResponse,
  command: string,
  server: string,
): Promise<ByteReader> {
  const contentType = head.headers['content-type'] ?? 'no content-type';
  if (contentType.startsWith('application/hg-error')) {
    throw new ShoalError('remote', `remote error: ${await readExcerpt(body)}`);
  }
  const version = /^application\/mercurial-([^;\s]*)/.exec(contentType)?.[1];
  if (version === undefined) {
    const page = `---%<--- (${contentType})\n${await readExcerpt(body)}\n---%<---`;
    throw new ShoalError('remote', `'${server}' does not appear to be an hg repository:\n${page}`);
  }
  if (version === '0.1') return decompress(body, COMPRESSED_REPLIES.includes(command) ? 'zlib' : 'none');
  if (version !== '0.2') throw new ShoalError('unsupported', `'${server}' uses newer protocol ${version}`);

  const name = (await body.read((await body.read(1)).readUInt8())).toString('latin1');
  const compression = streamableCompressions().find((offered) => offered === name);
  if (!compression) throw new ShoalError('unsupported', `'${server}' used the compression '${name}' unasked`);
  return decompress(body, compression);
}

async function readExcerpt(body: ByteReader): Promise<string> {
  while (body.buffered < EXCERPT_BYTES && (await body.more()));
  return decodeText(body.take(Math.min(body.buffered, EXCERPT_BYTES))).trimEnd();
}
