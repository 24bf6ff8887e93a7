/** The server's end of an ssh connection. `ssh/call.ts` in the wire package lays out the framing. */
import type { Readable, Writable } from 'node:stream';
import type { Config } from '@shoal/config';
import { type Context, type FileKey, NODE_HEX_SIZE, pathFromLatin1, ShoalError } from '@shoal/core';
import type { Resources } from '@shoal/repo';
import { ByteReader, ChunkQueue, GROUPS_COMMAND, PACKS_COMMAND, parseKeyList, type WireArguments } from '@shoal/wire';
import {
  type CallTransport,
  isOutput,
  LARGEST_ARGUMENTS,
  nodeArgument,
  TooLargeError,
  type WireCall,
  type WireReply,
} from './call.ts';
import { between } from './commands/queries.ts';
import { WIRE_COMMANDS, type WireCommand } from './commands/table.ts';
import { blobOf } from './files/blobs.ts';
import { recordsOf } from './files/records.ts';
import { ReplyBuffer } from './files/reply-buffer.ts';
import { RepoState } from './repo-state.ts';
import { send } from './send.ts';

export interface StdioOptions {
  readonly root: string;
  /** The settings outside any repository. */
  readonly config: Config;
  readonly resources: Resources;
  readonly input: Readable;
  readonly output: Writable;
  /** Takes a line for the user, which must not go to `output`. */
  readonly say: (line: string) => void;
  readonly signal: AbortSignal;
}

/** Answers commands until the input ends. An error ends the session, since the client cannot be told where a reply broke off. */
export async function serveStdio({ root, config, resources, input, output, say, signal }: StdioOptions): Promise<void> {
  using state = new RepoState(root, config, resources);
  const inbox = new ChunkQueue(input);
  const reader = new ByteReader(() => inbox.next(), 'network');
  const write = (bytes: Buffer) => send(output, bytes, signal);
  const context: Context = { signal, emit: (event) => isOutput(event) && say(event.text) };
  const caller: CallTransport = {
    transport: 'ssh',
    url: `remote:ssh:${config.env.SSH_CLIENT?.split(' ')[0] ?? ''}`,
    requirePush() {},
    upload: () => readUpload(reader, write),
    takeOutput: () => '',
  };
  const commands = new Map<string, WireCommand>([
    ...WIRE_COMMANDS,
    ['between', { args: ['pairs'], run: (_, args) => between(args) }],
    ['x_rfl_getfiles', fileCommand(reader, parseKey, blobsOf)],
    [PACKS_COMMAND, fileCommand(reader, parseKey, recordsOf)],
    [GROUPS_COMMAND, fileCommand(reader, (line) => parseKeyList(line, 'group'), recordsOf)],
  ]);
  signal.addEventListener('abort', () => input.destroy());
  output.on('error', () => {});

  while (reader.buffered > 0 || (await reader.more())) {
    const name = await reader.readLine();
    if (name === '') break;
    const command = commands.get(name);
    const args = await readArguments(reader, command?.args.length ?? 0);
    using repo = state.open();
    const answer: WireReply = command ? await command.run({ ...caller, state, repo, context }, args) : '';
    if (typeof answer === 'string') await write(Buffer.from(`${answer.length}\n${answer}`, 'latin1'));
    else for await (const chunk of answer.chunks) await write(chunk);
  }
}

async function readArguments(reader: ByteReader, count: number): Promise<WireArguments> {
  const args = new Map<string, string>();
  let size = 0;
  for (let left = count; left > 0; left--) {
    const line = await reader.readLine();
    const [, key, digits] = /^(\S+) (\d{1,15})$/.exec(line) ?? [];
    if (key === undefined)
      throw new ShoalError('input', `expected an argument, not ${JSON.stringify(line.slice(0, 80))}`);
    size += line.length + Number(digits);
    if (size > LARGEST_ARGUMENTS) throw new TooLargeError('the request', LARGEST_ARGUMENTS);
    if (key === '*') left += Number(digits);
    else args.set(key, (await reader.read(Number(digits))).toString('latin1'));
  }
  return Object.fromEntries(args);
}

async function* readUpload(reader: ByteReader, write: (bytes: Buffer) => Promise<void>): AsyncGenerator<Buffer> {
  await write(Buffer.from('0\n'));
  for (let line = await reader.readLine(); line !== '0'; line = await reader.readLine()) {
    if (!/^\d{1,15}$/.test(line))
      throw new ShoalError('input', `expected a length, not ${JSON.stringify(line.slice(0, 80))}`);
    for (let left = Number(line); left > 0; ) {
      await reader.fill(1);
      const piece = reader.takePiece(left);
      left -= piece.length;
      yield piece;
    }
  }
}

/** It answers the requests that have arrived, without waiting for more: the client may be waiting for these. */
function fileCommand(
  reader: ByteReader,
  parse: (line: string) => FileKey[],
  answer: (call: WireCall, keys: readonly FileKey[]) => Iterable<Buffer> | AsyncIterable<Buffer>,
): WireCommand {
  async function* replies(call: WireCall): AsyncGenerator<Buffer> {
    for (let isOver = false; !isOver; ) {
      const keys: FileKey[] = [];
      for (let line: string | undefined = await reader.readLine(); line !== undefined; line = reader.takeLine()) {
        isOver = line === '';
        if (isOver) break;
        keys.push(...parse(line));
      }
      yield* answer(call, keys);
    }
  }
  return { args: [], run: (call) => ({ chunks: replies(call) }) };
}

function parseKey(line: string): FileKey[] {
  return [{ node: nodeArgument(line.slice(0, NODE_HEX_SIZE)), path: pathFromLatin1(line.slice(NODE_HEX_SIZE)) }];
}

function* blobsOf({ repo }: WireCall, keys: readonly FileKey[]): Generator<Buffer> {
  const buffer = new ReplyBuffer();
  try {
    for (const key of keys) {
      buffer.add(blobOf(repo, key));
      if (buffer.isFull) yield buffer.take();
    }
  } catch (error) {
    yield buffer.take();
    throw error;
  }
  yield buffer.take();
}
