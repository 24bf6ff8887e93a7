/**
 * The Git LFS batch API is `POST <endpoint>/objects/batch`, with JSON both ways. For each object the reply has an error, or
 * the actions that are needed: `download`, or `upload` and perhaps `verify`. An action is a link with its headers and expiry.
 */
import { decodeText, ShoalError } from '@shoal/core';
import { busyError, type HttpResponse } from '@shoal/wire';
import * as v from 'valibot';

export const JSON_HEADERS = { Accept: 'application/vnd.git-lfs+json', 'Content-Type': 'application/vnd.git-lfs+json' };

const LARGEST_REPLY = 16 << 20;
const LARGEST_ERROR_BODY = 4096;

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t -~\x80-\xff]*$/;
/** These say how a message travels, which is for the client to decide. */
const FRAMING_HEADER = /^(?:connection|content-length|expect|keep-alive|te|trailer|transfer-encoding|upgrade)$/i;

const ACTION = v.object({
  href: v.pipe(
    v.string(),
    v.regex(/^https?:\/\//i),
    v.check((href) => URL.canParse(href)),
  ),
  header: v.nullish(v.record(v.pipe(v.string(), v.regex(HEADER_NAME)), v.pipe(v.string(), v.regex(HEADER_VALUE))), {}),
  expires_in: v.nullish(v.number()),
  expires_at: v.nullish(v.string()),
});
const ENTRY = v.object({
  oid: v.string(),
  authenticated: v.nullish(v.boolean()),
  actions: v.nullish(
    v.object({ download: v.nullish(ACTION), upload: v.nullish(ACTION), verify: v.nullish(ACTION) }),
    {},
  ),
  error: v.nullish(v.object({ code: v.number(), message: v.nullish(v.string(), '') })),
});
const REPLY = v.object({ transfer: v.nullish(v.picklist(['basic', ''])), objects: v.array(ENTRY) });
const ERROR_BODY = v.object({ message: v.string() });

export type BatchOperation = 'download' | 'upload';
export type BatchAction = v.InferOutput<typeof ACTION>;
/** The server's reply for one object, and when it arrived. */
export type BatchEntry = v.InferOutput<typeof ENTRY> & { readonly receivedMs: number };

export function encodeBatchRequest(
  operation: BatchOperation,
  objects: readonly { oid: string; size: number }[],
): Buffer {
  return Buffer.from(
    JSON.stringify({ operation, transfers: ['basic'], objects: objects.map(({ oid, size }) => ({ oid, size })) }),
  );
}

/** Parses a batch reply into its entries, keyed by oid. */
export async function readBatchResponse(response: HttpResponse): Promise<Map<string, BatchEntry>> {
  const reply = v.safeParse(REPLY, parseJson(await readUpTo(response, LARGEST_REPLY)));
  if (!reply.success) {
    throw new ShoalError(
      'remote',
      `the LFS server's reply is not valid at ${v.getDotPath(reply.issues[0]) ?? 'its start'}`,
    );
  }
  return new Map(reply.output.objects.map((answer) => [answer.oid, { ...answer, receivedMs: Date.now() }]));
}

/**
 * When a link expires. `expires_in` takes precedence over `expires_at`, because the two machines' clocks may differ.
 */
export function linkExpiryMs({ expires_in, expires_at }: BatchAction, receivedMs: number): number {
  return expires_in ? receivedMs + expires_in * 1000 : Date.parse(expires_at ?? '') || Infinity;
}

/**
 * The headers that an action asks for. An upload of `size` bytes states its length, unless the action asks for chunks, as
 * GitLab's do. A request may not do both (RFC 9112, 6.2).
 */
export function actionHeaders({ header }: BatchAction, size: number | undefined): Record<string, string> {
  const asked = Object.entries(header);
  const headers = Object.fromEntries(asked.filter(([name]) => !FRAMING_HEADER.test(name)));
  if (size === undefined) return headers;
  const isChunked = asked.some(([name, value]) => /^transfer-encoding$/i.test(name) && /chunked/i.test(value));
  return isChunked ? { ...headers, 'Transfer-Encoding': 'chunked' } : { ...headers, 'Content-Length': String(size) };
}

/** The error for an unsuccessful response. Its message starts with `prefix`. */
export async function errorOfResponse(response: HttpResponse, prefix = ''): Promise<ShoalError> {
  const { statusCode = 0, statusMessage } = response.head;
  const said = parseJson(await readUpTo(response, LARGEST_ERROR_BODY));
  const message = `${prefix}LFS HTTP error ${statusCode}: ${v.is(ERROR_BODY, said) ? said.message : statusMessage}`;
  const code = [408, 500, 502, 503, 504].includes(statusCode) ? 'network' : 'remote';
  return busyError(response.head, message) ?? new ShoalError(code, message);
}

async function readUpTo({ body }: HttpResponse, limit: number): Promise<Buffer> {
  while (body.buffered < limit && (await body.more()));
  return body.take(Math.min(body.buffered, limit));
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    return undefined;
  }
}
