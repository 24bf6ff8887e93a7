/**
 * A command over http is `GET <repository>?cmd=<name>`. Its arguments are form-encoded, and travel in the first of
 * these that the server's capabilities allow:
 *
 *     httppostargs:    the body of a POST, whose length is in `X-HgArgs-Post`
 *     httpheader=<n>:  `X-HgArg-1`, `X-HgArg-2`, ..., in lines of at most n bytes
 *     otherwise:       the query
 *
 * An upload makes it a POST too, and follows any arguments in the body. `X-HgProto-1` names the media types and
 * compressions that the client reads.
 */
import type { Capabilities } from '../protocol/capabilities.ts';
import { percentEncode } from '../protocol/percent.ts';
import type { CommandRequest } from '../protocol/transport.ts';
import { streamableCompressions } from '../stream/decompress.ts';
import type { OutgoingRequest } from './origin.ts';

const MEDIA_TYPE = 'application/mercurial-0.1';
/** Some hosts tell Mercurial clients from browsers by this prefix. */
export const USER_AGENT = 'mercurial/proto-1.0 (shoal)';
const HEADER_OVERHEAD = 'X-HgArg-000: \r\n'.length;
/** `hg serve` accepts 100 header lines, and common reverse proxies accept 16 KB of headers. */
const MAX_ARGUMENT_HEADERS = 80;
const MAX_HEADER_BYTES = 14_000;
const MAX_QUERY_BYTES = 7000;

export function argumentLimit(capabilities: Capabilities): number {
  if (capabilities.wire.has('httppostargs')) return Infinity;
  const room = headerRoom(capabilities);
  return room > 0 ? Math.min(room * MAX_ARGUMENT_HEADERS, MAX_HEADER_BYTES) : MAX_QUERY_BYTES;
}

export type EncodedRequest = OutgoingRequest & { readonly query: string };

/** A GET whose arguments are all in its URL. */
export function plainRequest(query: string): EncodedRequest {
  return { query, headers: completeHeaders({}) };
}

export function encodeHttpCommand(command: CommandRequest, capabilities: Capabilities): EncodedRequest {
  const request = encodeArguments(command, capabilities);
  if (!command.upload) return request;
  const body = request.body ? Buffer.concat([request.body, command.upload]) : command.upload;
  return { ...request, headers: { ...request.headers, 'Content-Type': MEDIA_TYPE }, body };
}

function encodeArguments(command: CommandRequest, capabilities: Capabilities): EncodedRequest {
  const form = Object.entries({ ...command.args, ...command.rest })
    .map(([key, value]) => `${key}=${percentEncode(Buffer.from(value, 'latin1')).replaceAll('%20', '+')}`)
    .join('&');
  const query = `?cmd=${command.name}`;
  if (command.prefersQuery && form.length <= MAX_QUERY_BYTES) return plainRequest(form ? `${query}&${form}` : query);
  const room = headerRoom(capabilities);
  const protocol = protocolHeader(capabilities);
  if (form !== '' && capabilities.wire.has('httppostargs')) {
    const headers = completeHeaders({ ...protocol, 'X-HgArgs-Post': String(form.length) });
    return { query, headers: { ...headers, 'Content-Type': MEDIA_TYPE }, body: Buffer.from(form) };
  }
  if (form !== '' && room <= 0) return { query: `${query}&${form}`, headers: completeHeaders(protocol) };
  const lines: Record<string, string> = {};
  for (let line = 0; line * room < form.length; line++) {
    lines[`X-HgArg-${line + 1}`] = form.slice(line * room, (line + 1) * room);
  }
  return { query, headers: completeHeaders({ ...protocol, ...lines }) };
}

function headerRoom({ wire }: Capabilities): number {
  return Math.max((Number(wire.get('httpheader')?.[0]) || 0) - HEADER_OVERHEAD, 0);
}

function protocolHeader({ wire }: Capabilities): Record<string, string> {
  if (!wire.get('httpmediatype')?.includes('0.2tx')) return {};
  return { 'X-HgProto-1': `0.1 0.2 comp=${streamableCompressions().join()}` };
}

/** `Vary` keeps a cache from answering one command with the reply to another that has the same URL. */
function completeHeaders(hgHeaders: Record<string, string>): Record<string, string> {
  const vary = Object.keys(hgHeaders).join();
  return { Accept: MEDIA_TYPE, 'User-Agent': USER_AGENT, ...hgHeaders, ...(vary && { Vary: vary }) };
}
