/**
 * The Git LFS batch API is `POST <endpoint>/objects/batch`, with JSON both ways. For each object the reply has an error, or
 * the actions that are needed: `download`, or `upload` and perhaps `verify`. An action is a link with its headers and expiry.
 */
import { decodeText, ShoalError } from '@shoal/core';
import type { HttpResponse } from '@shoal/wire';
import * as v from 'valibot';

export const JSON_HEADERS = { Accept: 'application/vnd.git-lfs+json', 'Content-Type': 'application/vnd.git-lfs+json' };

const LARGEST_REPLY = 16 << 20;
const LARGEST_COMPLAINT = 4096;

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
const ANSWER = v.object({
  oid: v.string(),
  actions: v.nullish(
    v.object({ download: v.nullish(ACTION), upload: v.nullish(ACTION), verify: v.nullish(ACTION) }),
    {},
  ),
  error: v.nullish(v.object({ code: v.number(), message: v.nullish(v.string(), '') })),
});
const REPLY = v.object({ transfer: v.nullish(v.picklist(['basic', ''])), objects: v.array(ANSWER) });
const COMPLAINT = v.object({ message: v.string() });

export type Operation = 'download' | 'upload';
export type Action = v.InferOutput<typeof ACTION>;
/** What the server said of one object, and when. */
export type Answer = v.InferOutput<typeof ANSWER> & { readonly receivedMs: number };

/** The server cannot help now, and may have said for how long. */
export class TryLater extends ShoalError {
  constructor(
    message: string,
    readonly seconds: number | undefined,
  ) {
    super('network', message);
  }
}

export function encodeBatch(operation: Operation, objects: readonly { oid: string; size: number }[]): Buffer {
  return Buffer.from(
    JSON.stringify({ operation, transfers: ['basic'], objects: objects.map(({ oid, size }) => ({ oid, size })) }),
  );
}

/** The answers by oid. */
export async function readBatch(response: HttpResponse): Promise<Map<string, Answer>> {
  const reply = v.safeParse(REPLY, parseJson(await readUpTo(response, LARGEST_REPLY)));
  if (!reply.success) {
    throw new ShoalError(
      'remote',
      `the LFS server's reply is not valid at ${v.getDotPath(reply.issues[0]) ?? 'its start'}`,
    );
  }
  return new Map(reply.output.objects.map((answer) => [answer.oid, { ...answer, receivedMs: Date.now() }]));
}

/** When a link stops working. Its lifetime counts before its date, since clocks differ. */
export function expiryMs({ expires_in, expires_at }: Action, receivedMs: number): number {
  return expires_in ? receivedMs + expires_in * 1000 : Date.parse(expires_at ?? '') || Infinity;
}

/** The error for a response that is no success. */
export async function refusalOf(response: HttpResponse): Promise<ShoalError> {
  const { statusCode = 0, statusMessage, headers } = response.head;
  const said = parseJson(await readUpTo(response, LARGEST_COMPLAINT));
  const message = `LFS HTTP error ${statusCode}: ${v.is(COMPLAINT, said) ? said.message : statusMessage}`;
  if (![408, 429, 500, 502, 503, 504].includes(statusCode)) return new ShoalError('remote', message);
  const after = headers['retry-after'] ?? '';
  const seconds = /^\d+$/.test(after) ? Number(after) : (Date.parse(after) - Date.now()) / 1000;
  return new TryLater(message, Number.isNaN(seconds) ? undefined : seconds);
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
