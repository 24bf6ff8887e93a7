/** The wire protocol over http. `http/request.ts` and `http/response.ts` in the wire package lay it out. */
import { pipeline, Readable } from 'node:stream';
import { createDeflate } from 'node:zlib';
import { FASTEST_LEVEL } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { percentEncodeText, type WireArguments } from '@shoal/wire';
import { isOutput, LARGEST_ARGUMENTS, type StreamReply, TooLargeError, type WireCall } from '../call.ts';
import { WIRE_COMMANDS } from '../commands/table.ts';
import type { RepoState } from '../repo-state.ts';
import { requirePull, requirePush } from './access.ts';
import { CACHEABLE_COMMANDS, MEDIA_TYPE } from './cacheable.ts';
import type { HttpRequest } from './request.ts';
import { HttpError, STATUS } from './status.ts';

const COMPRESSED_CHUNK = 256 << 10;
const PUSHES = ['unbundle', 'pushkey'];

/**
 * `shutdown` fires when the stopping server waits no longer. A push that has arrived whole continues until then, even
 * if its client has gone.
 */
export async function answerCommand(
  request: HttpRequest,
  query: string,
  state: RepoState,
  repo: Repo,
  shutdown: AbortSignal,
): Promise<void> {
  const { cmd: name = '', ...inQuery } = parseForm(query);
  const command = WIRE_COMMANDS.get(name) ?? CACHEABLE_COMMANDS.get(name);
  if (name === '')
    throw new HttpError(STATUS.badRequest, 'this repository has no web pages; use shoal or hg to clone it');
  if (!command) throw new HttpError(STATUS.badRequest, 'no such command');
  request.command = name;
  if (!PUSHES.includes(name)) requirePull(repo.config);
  const args = { ...inQuery, ...parseForm(await readOtherArguments(request)) };
  const call = callOf(request, state, repo, PUSHES.includes(name) ? shutdown : request.signal);
  if (typeof command === 'function') return command(request, call, inQuery, args);
  const answer = await command.run(call, args);
  if (typeof answer === 'string') request.reply(STATUS.ok, MEDIA_TYPE, Buffer.from(answer, 'latin1'));
  else await request.stream(MEDIA_TYPE, answer.isCompressible ? compressed(answer) : answer.chunks);
}

function callOf(request: HttpRequest, state: RepoState, repo: Repo, signal: AbortSignal): WireCall {
  const { message, client } = request;
  const output: string[] = [];
  return {
    state,
    repo,
    transport: 'http',
    url: `remote:${client.scheme}:${percentEncodeText(client.address)}:${percentEncodeText(client.user ?? '')}`,
    context: { signal, emit: (event) => isOutput(event) && output.push(`${event.text}\n`) },
    takeOutput: () => output.splice(0).join(''),
    requirePush() {
      if (message.method !== 'POST') throw new HttpError(STATUS.wrongMethod, 'push requires POST request');
      // A web page can make a browser post to this port, but not with this type.
      if (request.header('content-type') !== MEDIA_TYPE)
        throw new HttpError(STATUS.wrongType, `a push must be ${MEDIA_TYPE}`);
      requirePush(repo.config, client);
    },
    async *upload() {
      yield* request.pieces('the push', repo.config.get('shoal.maxpush'));
      // The idle timeout is switched off, because the client is silent while it waits for the lock and the hooks.
      message.socket.setTimeout(0);
    },
  };
}

async function readOtherArguments(request: HttpRequest): Promise<string> {
  const posted = request.header('x-hgargs-post') ?? '0';
  if (!/^\d{1,15}$/.test(posted)) throw new HttpError(STATUS.badRequest, 'X-HgArgs-Post is not a length');
  if (Number(posted) > LARGEST_ARGUMENTS) throw new TooLargeError('the request', LARGEST_ARGUMENTS);
  if (posted !== '0') return (await request.body.read(Number(posted))).toString('latin1');
  let form = '';
  for (let line = 1; request.header(`x-hgarg-${line}`) !== undefined; line++) form += request.header(`x-hgarg-${line}`);
  return form;
}

/** Values keep one char for each byte, which `URLSearchParams` would not allow. */
function parseForm(form: string): WireArguments {
  const decode = (text: string) =>
    text
      .replaceAll('+', ' ')
      .replace(/%([\da-f]{2})/gi, (_, digits: string) => String.fromCharCode(Number.parseInt(digits, 16)));
  const pairs = form
    .split('&')
    .filter(Boolean)
    .map((pair) => /^([^=]*)=?(.*)$/s.exec(pair) ?? []);
  return Object.fromEntries(pairs.map(([, key = '', value = '']) => [decode(key), decode(value)]));
}

/**
 * Deflates a reply. It waits for the source to close, because the caller then closes the repository that the source
 * reads.
 */
async function* compressed({ chunks }: StreamReply): AsyncGenerator<Buffer> {
  const source = Readable.from(chunks, { objectMode: false });
  const closed = new Promise((resolve) => source.on('close', resolve));
  try {
    yield* pipeline(source, createDeflate({ level: FASTEST_LEVEL, chunkSize: COMPRESSED_CHUNK }), () => {});
  } finally {
    source.destroy();
    await closed;
  }
}
