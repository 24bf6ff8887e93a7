import { ShoalError } from '@shoal/core';

export const STATUS = {
  ok: 200,
  created: 201,
  found: 302,
  badRequest: 400,
  forbidden: 403,
  notFound: 404,
  wrongMethod: 405,
  tooLarge: 413,
  wrongType: 415,
  invalid: 422,
  failed: 500,
} as const;

/** A request that is answered with an http error. hg shows only the status line, so the message goes there too. */
export class HttpError extends ShoalError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super('input', message);
  }
}
