/**
 * The requests that a command may make. A connection carries one request, as its first frame: `[version, request,
 * isolation]`. Different versions need agree only on that list, the version in it, and the reply `retired`.
 */
import { isNode, type Node } from '@shoal/core';
import type { WatchQuery } from '@shoal/repo';
import * as v from 'valibot';
import type { Isolation } from './isolation.ts';

const node = v.custom<Node>((value) => typeof value === 'string' && isNode(value));

/** All that the daemon needs to read the settings that the command read. */
export const CALLER = v.object({
  root: v.string(),
  cwd: v.string(),
  env: v.record(v.string(), v.optional(v.string())),
  overrides: v.array(v.string()),
});

const REPACK = v.object({ incremental: v.boolean(), packsOnly: v.boolean() });

const PATTERN = v.looseObject({ kind: v.string(), text: v.string(), folder: v.string() });
const RULES = v.array(v.object({ text: v.string(), source: v.string(), line: v.number() }));
const WATCH_QUERY = v.object({
  version: v.string(),
  ignore: v.optional(v.array(PATTERN)),
  sparse: v.optional(
    v.object({ patterns: v.array(v.object({ include: RULES, exclude: RULES })), temporary: v.array(v.string()) }),
  ),
});

const REQUEST = v.variant('kind', [
  /** Fetches what the cache lacks of `keys`. `tip` is the newest changeset that the command knows. */
  v.object({ kind: v.literal('fetch'), caller: CALLER, keys: v.string(), tip: node, limits: v.string() }),
  /**
   * The command is about to fetch `keys` itself. The claim lasts while the connection is open and heartbeats arrive.
   */
  v.object({ kind: v.literal('claim'), caller: CALLER, keys: v.string() }),
  /** Downloads the changesets that a pull from `location` would bring. */
  v.object({ kind: v.literal('incoming'), caller: CALLER, location: v.string() }),
  /** The paths of the working copy that may differ from its dirstate, right now. */
  v.object({
    kind: v.literal('suspects'),
    caller: CALLER,
    query: v.custom<WatchQuery>((value) => v.is(WATCH_QUERY, value)),
  }),
  /** A command has ended. It read `needed` files, of which the cache lacked `missed`. */
  v.object({
    kind: v.literal('used'),
    caller: CALLER,
    change: v.optional(v.picklist(['update', 'pull', 'commit'])),
    needed: v.number(),
    missed: v.number(),
    /** Whether its process had the clone's history in memory. */
    isHot: v.boolean(),
  }),
  /** Registers a clone, and starts its background work now. */
  v.object({ kind: v.literal('tend'), caller: CALLER }),
  v.object({ kind: v.literal('repack'), caller: CALLER, options: REPACK }),
  v.object({ kind: v.literal('status') }),
  v.object({ kind: v.literal('wait') }),
  v.object({ kind: v.literal('stop') }),
]);

const OPENING = v.tuple([v.string(), v.unknown()]);
const ISOLATED_OPENING = v.tuple([v.string(), v.unknown(), v.object({ process: v.string(), mounts: v.string() })]);

export type CallingCommand = v.InferOutput<typeof CALLER>;
export type DaemonRequest = v.InferOutput<typeof REQUEST>;
export type RequestKind = DaemonRequest['kind'];
export type RequestOf<Kind extends RequestKind> = Extract<DaemonRequest, { kind: Kind }>;

/** Extracts the request from a connection's first frame. A request of another version is not validated. */
export function parseOpeningFrame(message: unknown, version: string): DaemonRequest | 'other-version' | 'malformed' {
  if (!v.is(OPENING, message)) return 'malformed';
  const [theirs, request] = message;
  if (theirs !== version) return 'other-version';
  return v.is(REQUEST, request) ? request : 'malformed';
}

/** Returns `undefined` if the sender could not determine its isolation. */
export function parseIsolation(message: unknown): Isolation | undefined {
  return v.is(ISOLATED_OPENING, message) ? message[2] : undefined;
}
