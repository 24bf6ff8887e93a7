import type { IncomingMessage } from 'node:http';
import { getSystemErrorMap } from 'node:util';
import { describeError, isShoalError, isSystemError, ShoalError } from '@shoal/core';
import { busyError } from '../protocol/busy.ts';
import type { CommandRequest } from '../protocol/transport.ts';

/** Request Timeout, Bad Gateway, Service Unavailable and Gateway Timeout. */
const TRANSIENT_STATUSES = [408, 502, 503, 504];
const HEADERS_TOO_LARGE = 431;
const OLD_TLS = /^ERR_SSL_.*(?:UNSUPPORTED_PROTOCOL|PROTOCOL_VERSION)$/;
const SERVER_CRASH = 'HTTP Error 500:';

export const NON_ASCII_HINT = 'hg on an older Python fails over http on names that are not ASCII; ssh does not';

export function statusError(head: IncomingMessage): ShoalError {
  const { statusCode = 0, statusMessage } = head;
  const message = `HTTP Error ${statusCode}: ${statusMessage}`;
  const code = TRANSIENT_STATUSES.includes(statusCode) ? 'network' : 'remote';
  const hint = statusCode === HEADERS_TOO_LARGE ? 'set experimental.httppostargs on the server, or use ssh' : undefined;
  return busyError(head, message) ?? new ShoalError(code, message, { hint });
}

/**
 * Adds a hint to an HTTP 500 for a command with non-ASCII arguments. Until early 2024, Python's `parse_qs` raised on
 * such bytes however they were encoded.
 */
export function addNonAsciiHint(error: unknown, { args, rest }: CommandRequest): unknown {
  if (!isShoalError(error) || !error.message.startsWith(SERVER_CRASH)) return error;
  const suspect = Object.values({ ...args, ...rest }).some((value) => /[\x80-\xff]/.test(value));
  return suspect ? new ShoalError('remote', error.message, { hint: NON_ASCII_HINT }) : error;
}

/**
 * An unknown host, a failed TLS negotiation and a reply that is not HTTP are `remote` errors, because a retry would
 * fail in the same way.
 */
export function connectionError(error: unknown, server: string): ShoalError {
  if (isShoalError(error)) return error;
  if (error instanceof AggregateError) return connectionError(error.errors[0], server);
  const name = error instanceof Error && 'code' in error ? String(error.code) : '';
  const code = /^(ENOTFOUND|EPROTO|ERR_SSL_|HPE_)/.test(name) ? 'remote' : 'network';
  const hint = OLD_TLS.test(name) ? 'its TLS may be older than hostsecurity.minimumprotocol allows' : undefined;
  return new ShoalError(code, `connection to ${server} failed: ${describeCause(error)}`, { hint, cause: error });
}

function describeCause(error: unknown): string {
  if (error instanceof Error && 'library' in error && 'reason' in error) return `TLS error: ${error.reason}`;
  const words = isSystemError(error) ? getSystemErrorMap().get(error.errno ?? 0)?.[1] : undefined;
  return words ?? describeError(error);
}
