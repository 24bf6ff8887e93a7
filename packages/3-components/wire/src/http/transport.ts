import type { Config } from '@shoal/config';
import { type Context, type FileKey, isShoalError } from '@shoal/core';
import { type Capabilities, GROUPS_COMMAND, PACKS_COMMAND, parseCapabilities } from '../protocol/capabilities.ts';
import { percentEncodeText } from '../protocol/percent.ts';
import { toArgument } from '../protocol/queries.ts';
import type { CommandRequest, FetchedFile, FileFormat, ReplyStream, Transport } from '../protocol/transport.ts';
import type { RemoteUrl } from '../protocol/url.ts';
import { HttpClient, type HttpOptions } from './client.ts';
import { addNonAsciiHint, NON_ASCII_HINT } from './failure.ts';
import { batchFiles } from './getfiles.ts';
import { getRecords } from './packs.ts';
import { argumentLimit, type EncodedRequest, encodeHttpCommand, plainRequest } from './request.ts';
import { decodeResponse } from './response.ts';

/** The server holds a batch's whole reply in memory before it sends any of it. */
const DEFAULT_BATCH_SIZE = 500;

export async function connectHttp(
  url: RemoteUrl,
  config: Config,
  context: Context,
  options: HttpOptions,
): Promise<Transport> {
  const client = new HttpClient(url, config, options);
  try {
    const transport = new HttpTransport(url, config, client);
    transport.capabilities = parseCapabilities((await transport.call({ name: 'capabilities' }, context)).toString());
    return transport;
  } catch (error) {
    client.close();
    throw error;
  }
}

class HttpTransport implements Transport {
  capabilities: Capabilities = parseCapabilities('');
  /** The repository's URL after any redirect. */
  private base: URL;

  constructor(
    private readonly url: RemoteUrl,
    private readonly config: Config,
    private readonly client: HttpClient,
  ) {
    this.base = client.baseUrl;
  }

  get shallowStreamProblem(): string | undefined {
    return this.capabilities.packEpoch ? undefined : 'over http the server takes a shallow stream for a push';
  }

  get argumentLimit(): number {
    return argumentLimit(this.capabilities);
  }

  async call(command: CommandRequest, context: Context): Promise<Buffer> {
    using reply = await this.open(command, context);
    return await reply.reader.readToEnd();
  }

  open(command: CommandRequest, context: Context): Promise<ReplyStream> {
    return this.send(command, encodeHttpCommand(command, this.capabilities), context);
  }

  private async send(
    command: CommandRequest,
    { query, ...request }: EncodedRequest,
    context: Context,
  ): Promise<ReplyStream> {
    context.emit({ kind: 'debug', text: `sending ${command.name} command` });
    const { response, source } = await this.client
      .fetch(new URL(query, this.base), request, context)
      .catch((error: unknown) => {
        throw addNonAsciiHint(error, command);
      });
    try {
      const reader = await decodeResponse(response, command.name, this.url.display);
      if (command.name === 'capabilities') this.moveTo(source, context);
      return { reader, finish: () => reader.skipToEnd(), [Symbol.dispose]: () => response[Symbol.dispose]() };
    } catch (error) {
      response[Symbol.dispose]();
      throw error;
    }
  }

  async supportsNonAsciiArguments(context: Context): Promise<boolean> {
    try {
      await this.call({ name: 'lookup', args: { key: toArgument('\u00e9') } }, context);
      return true;
    } catch (error) {
      if (isShoalError(error) && error.hint === NON_ASCII_HINT) return false;
      throw error;
    }
  }

  getFiles(keys: Iterator<FileKey>, context: Context, form: FileFormat): AsyncGenerator<FetchedFile[], void> {
    const name = form === 'group' ? GROUPS_COMMAND : PACKS_COMMAND;
    const query = `?cmd=${name}&epoch=${percentEncodeText(this.capabilities.packEpoch ?? '')}&files=`;
    const ask = (list: string, own: Context) => this.send({ name }, plainRequest(query + list), own);
    if (form !== 'blob') return getRecords(keys, ask, context);
    return batchFiles(this, keys, this.config.get('remotefilelog.batchsize') ?? DEFAULT_BATCH_SIZE, context);
  }

  /** The server looks for changes at each request. */
  refresh(): void {}

  async [Symbol.asyncDispose](): Promise<void> {
    this.client.close();
  }

  private moveTo(source: URL, context: Context): void {
    const real = source.origin + source.pathname;
    const bare = (address: string) => address.replace(/\/+$/, '');
    if (bare(real) !== bare(this.base.href)) context.emit({ kind: 'status', text: `real URL is ${real}` });
    this.base = new URL(real);
  }
}
