/**
 * The Git LFS batch API is `POST <endpoint>/objects/batch`, with JSON both ways. For each object the reply has an error, or
 * the actions that are needed: `download`, or `upload` and perhaps `verify`. An action is a link with its headers and expiry.
 */
import { decodeText, ShoalError } from '@shoal/core';
import type { HttpResponse } from '@shoal/wire';
import * as v from 'valibot';

export const JSON_HEADERS = { Accept: 'application/vnd.git-lfs+json', 'Content-Type': 'application/vnd.git-lfs+json' };

const LARGEST_REPLY = 16 << 20;
const LARGEST_ERROR_BODY = 4096;

const ACTION = v.object({
  href: v.pipe(
    v.string(),
    v.regex(/^https?:\/\//i),
    v.check((href) => URL.canParse(href)),
  ),
  header: v.nullish(v.record(v.string(), v.string()), {}),
  expires_in: v.nullish(v.number()),
  expires_at: v.nullish(v.string()),
});
const ENTRY = v.object({
  oid: v.string(),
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

/** A temporary failure. `seconds` is the server's `Retry-After`, if it gave one. */
export class RetryLaterError extends ShoalError {
  constructor(
    message: string,
    readonly seconds: number | undefined,
  ) {
    super('network', message);
  }
}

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

/** The error for an unsuccessful response. */
export async function errorOfResponse(response: HttpResponse): Promise<ShoalError> {
  const { statusCode = 0, statusMessage, headers } = response.head;
  const said = parseJson(await readUpTo(response, LARGEST_ERROR_BODY));
  const message = `LFS HTTP error ${statusCode}: ${v.is(ERROR_BODY, said) ? said.message : statusMessage}`;
  if (![408, 429, 500, 502, 503, 504].includes(statusCode)) return new ShoalError('remote', message);
  const after = headers['retry-after'] ?? '';
  const seconds = /^\d+$/.test(after) ? Number(after) : (Date.parse(after) - Date.now()) / 1000;
  return new RetryLaterError(message, Number.isNaN(seconds) ? undefined : seconds);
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
