import { type Context, type FileKey, type Node, NULL_NODE, pathToText, ShoalError } from '@shoal/core';
import type { ByteReader } from '../stream/reader.ts';
import type { Capabilities } from './capabilities.ts';

/** Values are bytes, one char for each. */
export type WireArguments = Readonly<Record<string, string>>;

export interface CommandRequest {
  readonly name: string;
  readonly args?: WireArguments;
  /** For a command that takes any further arguments (`*`). Such a command must have this, even if it is empty. */
  readonly rest?: WireArguments;
  /** Over http, the arguments go in the URL if they fit, so that a proxy can tell one request from another. */
  readonly prefersQuery?: boolean;
  /** A bundle that follows the command. */
  readonly upload?: Buffer;
}

/** A reply that is read as it arrives. Disposing of one that was not finished drops its connection. */
export interface ReplyStream extends Disposable {
  readonly reader: ByteReader;
  /** Says that the whole reply has been read, so that its connection can serve another command. */
  finish(): Promise<void>;
}

/**
 * A `blob` is remotefilelog's, compressed with zlib. A `record` holds ready pack entries for one revision, and a
 * `group` for several.
 */
export type FileFormat = 'blob' | 'record' | 'group';

export interface FileRequest extends FileKey {
  /** For a group: further revisions of the file. */
  readonly others?: readonly Node[];
  /** For a group: revisions of the file whose whole ancestry the client has. */
  readonly haves?: readonly Node[];
}

export interface FetchedFile {
  readonly key: FileRequest;
  /** In the form that was asked for, and not yet verified. It may be a view of a larger buffer, so copy it to transfer it. */
  readonly blob: Buffer;
  /**
   * Only in a long reply, which comes in a batch of its own: the bytes after `blob`, as they arrive. They can be read
   * until the next batch is asked for, and fail as the connection does.
   */
  readonly rest?: AsyncIterable<Buffer> | undefined;
}

/** Carries commands to a server. Calls that overlap get a connection each. */
export interface Transport extends AsyncDisposable {
  readonly capabilities: Capabilities;
  /** How many bytes of encoded arguments one request can safely carry. */
  readonly argumentLimit: number;
  /** Why this transport cannot carry `stream_out_shallow`, if it cannot. */
  readonly shallowStreamProblem: string | undefined;
  /** For a command whose reply is one string. */
  call(command: CommandRequest, context: Context): Promise<Buffer>;
  /** For a command whose reply is a stream. */
  open(command: CommandRequest, context: Context): Promise<ReplyStream>;
  /** Whether arguments may hold bytes outside ASCII. */
  supportsNonAsciiArguments(context: Context): Promise<boolean>;
  /** Makes later commands see the repository as it is now. */
  refresh(): void;
  getFiles(keys: Iterator<FileRequest>, context: Context, form: FileFormat): AsyncGenerator<FetchedFile[], void>;
}

/**
 * Takes the next key to request, and rejects two kinds: a newline in a path would end an ssh request early, and the
 * server never flushes its reply for the null node.
 */
export function takeKey(keys: Iterator<FileRequest>): FileRequest | undefined {
  const next = keys.next();
  if (next.done) return undefined;
  const { path, node } = next.value;
  if (node !== NULL_NODE && !path.includes('\n')) return next.value;
  throw new ShoalError('input', `cannot fetch ${JSON.stringify(pathToText(path))}@${node}: not a file revision`);
}

const EXCERPT_LENGTH = 80;

export function unexpectedResponse(text: string): ShoalError {
  return new ShoalError('corrupt', `unexpected response: ${JSON.stringify(text.slice(0, EXCERPT_LENGTH))}`);
}

/** A decimal length or count from the server. */
export function parseCount(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw unexpectedResponse(text);
  return Number(text);
}

export function closedPeer(): ShoalError {
  return new ShoalError('state', 'the connection to the server has been closed');
}
