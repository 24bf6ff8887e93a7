/**
 * A push is the command `unbundle` with a bundle2 whose parts the server applies in one transaction:
 *
 *     replycaps:            what the reply may hold
 *     check:heads:          nodes that must be all of the server's heads
 *     check:updated-heads:  nodes that must still be heads of their branches
 *     check:bookmarks:      as `bookmarks`: where each must still be
 *     changegroup, obsmarkers, phase-heads, bookmarks, or for an older server `pushkey` in place of the last two
 */
import { setTimeout } from 'node:timers/promises';
import { type Context, isShoalError, type Node, NULL_NODE, nodeBytes, ShoalError } from '@shoal/core';
import { readBundle2 } from '../bundle/parts.ts';
import {
  type Changegroup,
  changegroupPart,
  encodeBookmarks,
  encodeContainer,
  markersParts,
  type NewPart,
  phaseHeadsPart,
} from '../bundle/write.ts';
import type { CapabilityTable } from '../protocol/capabilities.ts';
import type { Transport } from '../protocol/transport.ts';

/** A bookmark that does not exist, before or after, has no node. */
export interface BookmarkMove {
  readonly name: string;
  readonly from: Node | undefined;
  readonly to: Node | undefined;
}

/** The server's heads when the push was checked. The server rejects the push if they have changed. */
export interface ExpectedHeads {
  readonly all: readonly Node[];
  /** The branch heads that the push builds on. */
  readonly extended: readonly Node[];
}

export interface PushRequest {
  readonly changegroup: Changegroup | undefined;
  /** These and their ancestors become public. */
  readonly publish: readonly Node[];
  readonly bookmarks: readonly BookmarkMove[];
  readonly markers?: Buffer | undefined;
  /** For the server's hooks, which get each as `HG_USERVAR_NAME`. */
  readonly variables?: Readonly<Record<string, string>> | undefined;
  /** Without this the push is forced, whatever others have pushed meanwhile. */
  readonly expected: ExpectedHeads | undefined;
}

const PUBLIC = 0;
const DRAFT = 1;
const REPLY_CAPABILITIES = 'HG20\nerror=abort,unsupportedcontent,pushraced,pushkey';
/** With bundle2 the checks are parts, so the `heads` argument is `force`, which turns off the older check. */
const UNCHECKED = Buffer.from('force').toString('hex');

/** Over ssh, what the server's hooks print comes on another stream, which the reply may overtake. */
const LATE_OUTPUT_MS = 20;

export async function sendUnbundle(transport: Transport, request: PushRequest, context: Context): Promise<void> {
  const theirs = transport.capabilities.bundle2;
  if (!theirs)
    throw new ShoalError('unsupported', 'cannot push to a server without bundle2', {
      hint: 'have the server upgraded',
    });
  const parts = [
    { type: 'replycaps', payload: [Buffer.from(REPLY_CAPABILITIES)] },
    ...(request.variables ? [{ type: 'pushvars', parameters: request.variables, hasAdvisoryParameters: true }] : []),
    ...checkParts(request, theirs),
    ...(request.changegroup ? [changegroupPart(request.changegroup)] : []),
    ...phaseParts(request.publish, theirs),
    ...markersParts(request.markers),
    ...bookmarkParts(request.bookmarks, theirs),
  ];
  const command = { name: 'unbundle', args: { heads: UNCHECKED }, upload: encodeContainer(parts, 'gzip') };
  try {
    using reply = await transport.open(command, context);
    try {
      for await (const _ of readBundle2(reply.reader, context));
    } finally {
      await setTimeout(LATE_OUTPUT_MS);
    }
    await reply.finish();
  } catch (error) {
    if (!isShoalError(error, 'network')) throw error;
    const hint = "nothing was lost; 'shoal outgoing' shows whether the push arrived";
    throw new ShoalError('network', error.message, { hint, cause: error });
  }
}

function checkParts({ changegroup, bookmarks, expected }: PushRequest, theirs: CapabilityTable): NewPart[] {
  if (!expected) return [];
  const parts: NewPart[] = [];
  if (bookmarks.length > 0 && theirs.has('bookmarks')) {
    parts.push({ type: 'check:bookmarks', payload: encodeBookmarks(bookmarks.map(({ name, from }) => [name, from])) });
  }
  if (!changegroup) return parts;
  if (expected.all.length === 0) parts.push({ type: 'check:heads', payload: [nodeBytes(NULL_NODE)] });
  else if (!theirs.get('checkheads')?.includes('related'))
    parts.push({ type: 'check:heads', payload: expected.all.map(nodeBytes) });
  else if (expected.extended.length > 0)
    parts.push({ type: 'check:updated-heads', payload: expected.extended.map(nodeBytes) });
  return parts;
}

function phaseParts(publish: readonly Node[], theirs: CapabilityTable): NewPart[] {
  if (publish.length === 0) return [];
  if (theirs.get('phases')?.includes('heads'))
    return [phaseHeadsPart(publish.map((node) => ({ phase: PUBLIC, node })))];
  return publish.map((node) => pushKey('phases', node, String(DRAFT), String(PUBLIC)));
}

function bookmarkParts(moves: readonly BookmarkMove[], theirs: CapabilityTable): NewPart[] {
  if (moves.length === 0) return [];
  if (theirs.has('bookmarks'))
    return [{ type: 'bookmarks', payload: encodeBookmarks(moves.map(({ name, to }) => [name, to])) }];
  return moves.map(({ name, from = '', to = '' }) => pushKey('bookmarks', name, from, to));
}

function pushKey(namespace: string, key: string, from: string, to: string): NewPart {
  return { type: 'pushkey', parameters: { namespace, key, old: from, new: to } };
}
