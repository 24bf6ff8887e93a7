import {
  type Context,
  formatSize,
  isNode,
  type MessageEvent,
  type Node,
  ShoalError,
  textFromLatin1,
} from '@shoal/core';
import type { Repo } from '@shoal/repo';
import type { WireArguments } from '@shoal/wire';
import type { RepoState } from './repo-state.ts';

/** The limit on one command's arguments, together. */
export const LARGEST_ARGUMENTS = 16 << 20;

/** What a command may ask of the transport that brought it. */
export interface CallTransport {
  readonly transport: 'ssh' | 'http';
  /** What hooks get as `HG_URL`. */
  readonly url: string;
  /** Throws unless this caller may push. */
  readonly requirePush: () => void;
  /** The bundle that follows a push. */
  readonly upload: () => AsyncIterable<Buffer>;
  /** Returns the messages for the user that have not been sent yet, so that they can go in the reply. */
  readonly takeOutput: () => string;
}

/** The context of one wire protocol command. */
export interface WireCall extends CallTransport {
  readonly state: RepoState;
  readonly repo: Repo;
  readonly context: Context;
}

export interface StreamReply {
  readonly chunks: Iterable<Buffer> | AsyncIterable<Buffer>;
  /** Over http, a changegroup travels compressed. */
  readonly isCompressible?: boolean;
}

/** A string has one char for each byte. */
export type WireReply = string | StreamReply;

export class TooLargeError extends ShoalError {
  constructor(what: string, limit: number) {
    super('input', `${what} is larger than this server's limit of ${formatSize(limit)}`);
  }
}

/** Whether an event is for the user at the other end. */
export function isOutput(event: { readonly kind: string }): event is MessageEvent {
  return event.kind === 'status' || event.kind === 'warning';
}

export function requiredArgument(args: WireArguments, name: string): string {
  const value = args[name];
  if (value === undefined) throw new ShoalError('input', `the argument '${name}' is missing`);
  return value;
}

export function textArgument(args: WireArguments, name: string): string {
  return textFromLatin1(requiredArgument(args, name));
}

export function nodeArgument(word: string): Node {
  if (isNode(word)) return word;
  throw new ShoalError('input', `${JSON.stringify(word.slice(0, 80))} is not a node`);
}

export function nodeList(text: string): Node[] {
  return text.split(' ').filter(Boolean).map(nodeArgument);
}

export function isSet(value: string | undefined): boolean {
  return value !== undefined && value !== '' && value !== '0';
}
