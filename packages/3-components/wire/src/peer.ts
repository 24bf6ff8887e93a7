import { type Context, NODE_HEX_SIZE, type Node, ShoalError } from '@shoal/core';
import type { BundlePart } from './bundle/parts.ts';
import { CommandBatcher } from './commands/batcher.ts';
import { cloneBundleManifest, inlineBundle } from './commands/clonebundles.ts';
import { type BundleRequest, getBundle } from './commands/getbundle.ts';
import { type PieceOptions, streamPieces } from './commands/history-pieces.ts';
import { type NarrowPatterns, requireNarrowServer, type WidenRequest, widen } from './commands/narrow.ts';
import type { ShallowPatterns } from './commands/shallow.ts';
import {
  type StreamClone,
  type StreamOffer,
  selectionArguments,
  streamClone,
  streamOffer,
} from './commands/streamclone.ts';
import { type PushRequest, sendUnbundle } from './commands/unbundle.ts';
import {
  type Capabilities,
  NARROW_STREAM_CAPABILITY,
  PACKS_CAPABILITY,
  SHALLOW_WIDEN_CAPABILITY,
} from './protocol/capabilities.ts';
import { PIECES_CAPABILITY } from './protocol/pieces.ts';
import {
  parseBookmarks,
  parseBranchMap,
  parseHeads,
  parseKnown,
  parseListKeys,
  parseLookup,
  toArgument,
} from './protocol/queries.ts';
import type { FetchedFile, FileFormat, FileRequest, Transport } from './protocol/transport.ts';
import type { RemoteUrl } from './protocol/url.ts';

/** A node and the encoded space after it. */
const ENCODED_NODE_SIZE = NODE_HEX_SIZE + '%20'.length;
/** Room left beside a list of nodes, for the other queries in its batch. */
const SPARE_ARGUMENT_BYTES = 1000;
const NON_ASCII_PATHS = String.raw`re:.*[\x80-\xff]`;

/**
 * A repository on a server.
 *
 * Queries (`heads`, `known`, `lookup`, `listKeys`, `branchMap`) that are made together with one context, as in
 * `Promise.all`, share a round trip. Other calls that overlap get a connection each, and connections are kept for later
 * calls. A call that fails, is aborted or is left half read drops its own connection, and the peer stays usable.
 */
export class Peer implements AsyncDisposable {
  private readonly batcher: CommandBatcher;

  constructor(
    readonly url: RemoteUrl,
    private readonly transport: Transport,
  ) {
    this.batcher = new CommandBatcher(transport);
  }

  get capabilities(): Capabilities {
    return this.transport.capabilities;
  }

  /** How many bytes of encoded arguments one request can safely carry. */
  get argumentLimit(): number {
    return this.transport.argumentLimit;
  }

  /** How many nodes `known` can ask about in one round trip. */
  get nodesPerRequest(): number {
    return Math.floor((this.transport.argumentLimit - SPARE_ARGUMENT_BYTES) / ENCODED_NODE_SIZE);
  }

  /** Empty for an empty repository. */
  async heads(context: Context): Promise<Node[]> {
    return parseHeads(await this.batcher.call({ name: 'heads' }, context));
  }

  /** Whether the server has each of `nodes`. */
  async known(nodes: readonly Node[], context: Context): Promise<boolean[]> {
    this.require('known', 'compare histories');
    const answers: Promise<boolean[]>[] = [];
    for (let start = 0; start < nodes.length; start += this.nodesPerRequest) {
      const some = nodes.slice(start, start + this.nodesPerRequest);
      const reply = this.batcher.call({ name: 'known', args: { nodes: some.join(' ') }, rest: {} }, context);
      answers.push(reply.then((bytes) => parseKnown(bytes, some.length)));
    }
    return (await Promise.all(answers)).flat();
  }

  /** Resolves `name` on the server. Throws a `not-found` error with the server's message if it is unknown. */
  async lookup(name: string, context: Context): Promise<Node> {
    this.require('lookup', 'look up remote revision');
    const key = toArgument(name);
    if (key !== name && !(await this.transport.supportsNonAsciiArguments(context)))
      return this.lookUpInLists(name, context);
    return parseLookup(await this.batcher.call({ name: 'lookup', args: { key } }, context));
  }

  async listKeys(namespace: string, context: Context): Promise<Map<string, string>> {
    if (!this.capabilities.wire.has('pushkey')) return new Map();
    const args = { namespace: toArgument(namespace) };
    return parseListKeys(await this.batcher.call({ name: 'listkeys', args }, context));
  }

  /** The heads of each named branch, closed ones too, oldest first. */
  async branchMap(context: Context): Promise<Map<string, Node[]>> {
    this.require('branchmap', 'look up remote branches');
    return parseBranchMap(await this.batcher.call({ name: 'branchmap' }, context));
  }

  /**
   * Changesets, bookmarks and phases. A server with no new changesets sends no `changegroup` part, and one with no
   * bookmarks may send no `bookmarks` part. An old server sends `listkeys` for `phases` in place of `phase-heads`.
   */
  getBundle(request: BundleRequest, context: Context): AsyncIterable<BundlePart> {
    this.require('getbundle', 'pull changesets');
    return getBundle(this.transport, request, context);
  }

  /** Throws unless the server can serve a narrow clone with these patterns. */
  requireNarrow(patterns: NarrowPatterns): void {
    requireNarrowServer(this.capabilities, patterns);
  }

  /** Whether `widen` can leave out the revisions of shallow files. */
  get widensShallow(): boolean {
    return this.capabilities.wire.has(SHALLOW_WIDEN_CAPABILITY);
  }

  /** The trees and then the files that wider patterns add. */
  widen(request: WidenRequest, context: Context): AsyncIterable<BundlePart> {
    return widen(this.transport, request, context);
  }

  /** The server applies all of the request or none of it. What it prints arrives as `remote:` events. */
  push(request: PushRequest, context: Context): Promise<void> {
    this.require('unbundle', 'push changesets');
    return sendUnbundle(this.transport, request, context);
  }

  /** Whether `streamClone` would work, with patterns (`shallow`) or without. */
  streamOffer({ shallow }: { readonly shallow: boolean }): StreamOffer {
    return streamOffer(this.transport, shallow);
  }

  /** The store's revlogs. With no patterns, or from a server without remotefilelog, that includes every filelog. */
  streamClone(shallow: ShallowPatterns | undefined, context: Context, narrow?: NarrowPatterns): Promise<StreamClone> {
    return streamClone(this.transport, shallow, context, narrow);
  }

  /** Whether a stream leaves out what is outside the narrow patterns. Other servers send it all the same. */
  get streamsNarrow(): boolean {
    return this.capabilities.wire.has(NARROW_STREAM_CAPABILITY);
  }

  /** The list of bundles that a clone may start from. It is empty if the server has none. */
  cloneBundleManifest(context: Context): Promise<string> {
    return cloneBundleManifest(this.transport, context);
  }

  /** A clone bundle that the server sends itself. */
  inlineBundle(path: string, context: Context): AsyncGenerator<Buffer, void> {
    return inlineBundle(this.transport, path, context);
  }

  /** Whether `streamPieces` would work wherever `streamClone` would. */
  get offersPieces(): boolean {
    return this.capabilities.wire.has(PIECES_CAPABILITY);
  }

  /** What `streamClone` brings, in pieces that are checked and that a proxy may have cached. */
  streamPieces(
    shallow: ShallowPatterns | undefined,
    options: PieceOptions,
    context: Context,
    narrow?: NarrowPatterns,
  ): Promise<StreamClone> {
    return streamPieces(this.transport, selectionArguments(this.transport, shallow, narrow), options, context);
  }

  /**
   * Yields the blobs of `keys` in order, in batches as they arrive. Keys are taken a bounded window ahead of the
   * replies and their iterator is never closed, so several calls can share one. Every blob that arrived whole is
   * yielded before an error is thrown.
   */
  getFiles(keys: Iterable<FileRequest>, context: Context, form: FileFormat = 'blob'): AsyncIterable<FetchedFile[]> {
    this.require(form === 'blob' ? 'x_rfl_getfile' : PACKS_CAPABILITY, 'fetch file revisions');
    return this.transport.getFiles(keys[Symbol.iterator](), context, form);
  }

  /**
   * Patterns for the files that `getFiles` cannot request from this server. With these as exclude patterns, the files
   * come in bundles instead. Over http, finding out takes a round trip.
   */
  async unfetchablePatterns(context: Context): Promise<string[]> {
    return (await this.transport.supportsNonAsciiArguments(context)) ? [] : [NON_ASCII_PATHS];
  }

  /** Over ssh, hg answers from the changelog as it first read it. Call this to see changesets that were added since. */
  refresh(): void {
    this.transport.refresh();
  }

  /** Ends every connection. Calls that are still running fail. */
  async close(): Promise<void> {
    await this.transport[Symbol.asyncDispose]();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /**
   * Looks among the bookmarks and branches for a name that cannot be sent. Tags are not found, because servers do not
   * list them.
   */
  private async lookUpInLists(name: string, context: Context): Promise<Node> {
    const [bookmarks, branches] = await Promise.all([this.listKeys('bookmarks', context), this.branchMap(context)]);
    const node = parseBookmarks(bookmarks).get(name) ?? branches.get(name)?.at(-1);
    if (node) return node;
    throw new ShoalError('not-found', `unknown revision '${name}'`, {
      hint: 'over http this server can be asked for a tag only if its name is ASCII; ssh has no such limit',
    });
  }

  private require(capability: string, purpose: string): void {
    if (this.capabilities.wire.has(capability)) return;
    const message = `cannot ${purpose}; remote repository does not support the '${capability}' capability`;
    throw new ShoalError('remote', message);
  }
}
