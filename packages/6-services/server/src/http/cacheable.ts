/** The commands whose replies depend on the URL alone, so that proxies may cache them. Only http has them in this form. */
import { ignoringError, ShoalError } from '@shoal/core';
import { epochOf } from '@shoal/maintenance';
import type { Repo } from '@shoal/repo';
import {
  GROUPS_COMMAND,
  HISTORY_COMMAND,
  LISTING_COMMAND,
  PACKS_COMMAND,
  PIECE_COMMAND,
  parseExtents,
  parseKeyList,
  sizeOfExtents,
  type WireArguments,
} from '@shoal/wire';
import { requiredArgument, type WireCall } from '../call.ts';
import { recordsOf } from '../files/records.ts';
import { listingsOf } from '../history/listing.ts';
import { readPiece } from '../history/piece.ts';
import { isPublic } from './access.ts';
import type { HttpRequest, ResponseHeaders } from './request.ts';
import { STATUS } from './status.ts';

export const MEDIA_TYPE = 'application/mercurial-0.1';
const YEAR_SECONDS = 365 * 24 * 3600;
/** A shorter listing is not worth a second round trip. */
const SHORTEST_CACHED_LISTING = 16 << 10;

/** `inQuery` has the arguments in the URL, and `args` those from the headers and the body too. */
type Answer = (request: HttpRequest, call: WireCall, inQuery: WireArguments, args: WireArguments) => Promise<void>;

export const CACHEABLE_COMMANDS: ReadonlyMap<string, Answer> = new Map([
  [PACKS_COMMAND, answerPacks],
  [GROUPS_COMMAND, answerPacks],
  [HISTORY_COMMAND, answerHistory],
  [LISTING_COMMAND, answerListing],
  [PIECE_COMMAND, answerPiece],
]);

function caching(repo: Repo, isLasting: boolean): ResponseHeaders {
  const lasting = `${isPublic(repo.config) ? 'public' : 'private'}, max-age=${YEAR_SECONDS}, immutable`;
  return { 'Cache-Control': isLasting ? lasting : 'no-store' };
}

/** Proxies may cache the reply as long as the URL names the current epoch. */
function answerPacks(request: HttpRequest, call: WireCall, args: WireArguments): Promise<void> {
  const keys = parseKeyList(requiredArgument(args, 'files'), request.command === GROUPS_COMMAND ? 'group' : 'record');
  return request.stream(MEDIA_TYPE, recordsOf(call, keys), caching(call.repo, args.epoch === epochOf(call.repo)));
}

/** No proxy may keep this reply, since each push changes it. A long one is left to a URL that names its digest. */
async function answerHistory(
  request: HttpRequest,
  call: WireCall,
  inQuery: WireArguments,
  args: WireArguments,
): Promise<void> {
  const { digest, reply } = await listingsOf(call.state).current(call, args);
  const isAllInQuery = Object.entries(args).every(([name, value]) => inQuery[name] === value);
  if (reply.length < SHORTEST_CACHED_LISTING || !isAllInQuery) return request.reply(STATUS.ok, MEDIA_TYPE, reply);
  const query = request.message.url?.replace(/^[^?]*/, '').replace(HISTORY_COMMAND, LISTING_COMMAND);
  request.reply(STATUS.found, MEDIA_TYPE, Buffer.alloc(0), { Location: `${query}&digest=${digest}` });
}

/** If a push has come since the redirect, the reply is the new listing, which must not be kept under the old digest. */
async function answerListing(request: HttpRequest, call: WireCall, args: WireArguments): Promise<void> {
  const { digest, reply } = await listingsOf(call.state).current(call, args);
  request.reply(STATUS.ok, MEDIA_TYPE, reply, caching(call.repo, args.digest === digest));
}

function answerPiece(request: HttpRequest, { repo, state }: WireCall, args: WireArguments): Promise<void> {
  const extents = ignoringError('corrupt', () => parseExtents(requiredArgument(args, 'extents')));
  if (!extents?.every(({ size }) => size > 0)) throw new ShoalError('input', 'the list of extents is damaged');
  const chunks = readPiece(repo, listingsOf(state).digests, extents, requiredArgument(args, 'digest'));
  const headers = { ...caching(repo, args.fresh === undefined), 'Content-Length': sizeOfExtents(extents) };
  return request.streamInPlace(MEDIA_TYPE, chunks, headers);
}
