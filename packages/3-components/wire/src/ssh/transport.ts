import type { Config } from '@shoal/config';
import {
  type Context,
  type FileKey,
  isShoalError,
  ShoalError,
  spawnPiped,
  startingFolder,
  throwIfInterrupted,
} from '@shoal/core';
import { type Capabilities, GROUPS_COMMAND, PACKS_COMMAND, parseCapabilities } from '../protocol/capabilities.ts';
import {
  type CommandRequest,
  closedPeer,
  type FetchedFile,
  type FileFormat,
  type Transport,
} from '../protocol/transport.ts';
import type { RemoteUrl } from '../protocol/url.ts';
import type { SilenceTimeout } from '../stream/watchdog.ts';
import { SshCall } from './call.ts';
import { localCommand, sshCommand } from './command.ts';
import { pipelineFiles } from './getfiles.ts';
import { handshake } from './handshake.ts';
import { SshProcess } from './process.ts';

/** Keeps a server busy across a 50 ms round trip, and is small enough for connections to share a fetch evenly. */
const LARGEST_WINDOW = 1024;
/** Records come ten times as fast as blobs. */
const RECORD_WINDOW = 2048;
/** How ssh exits when the connection fails. */
const SSH_FAILURE = 255;
const FILE_COMMANDS = { blob: 'x_rfl_getfiles', record: PACKS_COMMAND, group: GROUPS_COMMAND };
const ABORT = 'abort: ';

export interface SshOptions {
  /**
   * The capabilities that an earlier connection learnt. An ssh server that is not asked for them reads no history until
   * the first command, so the connection can be opened long before it is used.
   */
  readonly capabilities?: Capabilities | undefined;
  /** The built `shoal`, which serves a repository on this machine as it would over ssh. */
  readonly program?: string | undefined;
  /** Where `ui.ssh` runs, if that is not the current folder of this process. */
  readonly cwd?: string | undefined;
  /** Starts ssh, which must be on the user's terminal to ask for a password. */
  readonly startSsh?: typeof spawnPiped | undefined;
}

export async function connectSsh(
  url: RemoteUrl,
  config: Config,
  context: Context,
  options: SshOptions,
): Promise<Transport> {
  const command = url.scheme === 'file' ? localCommand(url, options.program) : sshCommand(url, config);
  const transport = new SshTransport(url, config, command, options);
  await transport.start(context);
  return transport;
}

class SshTransport implements Transport {
  capabilities: Capabilities = parseCapabilities('');
  readonly argumentLimit = Infinity;
  readonly shallowStreamProblem = undefined;
  private readonly idle: SshProcess[] = [];
  private readonly busy = new Set<SshProcess>();
  private readonly stale = new WeakSet<SshProcess>();
  private readonly timeout: SilenceTimeout;
  private closed = false;

  constructor(
    private readonly url: RemoteUrl,
    private readonly config: Config,
    private readonly command: string,
    private readonly options: SshOptions,
  ) {
    this.timeout = { server: url.display, seconds: config.get('shoal.timeout') };
  }

  async call(command: CommandRequest, context: Context): Promise<Buffer> {
    using sshCall = await this.open(command, context);
    const reply = await sshCall.readString();
    await sshCall.finish();
    return reply;
  }

  async open(command: CommandRequest, context: Context): Promise<SshCall> {
    const sshCall = await this.acquire(context);
    context.emit({ kind: 'debug', text: `sending ${command.name} command` });
    sshCall.send(command);
    if (command.upload) await sshCall.upload(command.upload);
    return sshCall;
  }

  async supportsNonAsciiArguments(): Promise<boolean> {
    return true;
  }

  async *getFiles(keys: Iterator<FileKey>, context: Context, form: FileFormat): AsyncGenerator<FetchedFile[], void> {
    const stepped = this.config.get('remotefilelog.getfilestype') === 'optimistic';
    const window = Math.min(stepped ? this.config.get('remotefilelog.getfilesstep') : Infinity, LARGEST_WINDOW);
    using sshCall = await this.open({ name: FILE_COMMANDS[form] }, context);
    yield* pipelineFiles(sshCall, keys, form === 'blob' ? window : RECORD_WINDOW);
  }

  refresh(): void {
    for (const process of [...this.busy, ...this.idle]) this.stale.add(process);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.closed = true;
    for (const process of this.busy) process.kill();
    await Promise.all([...this.busy, ...this.idle.splice(0)].map((process) => process.end()));
  }

  /** Opens one more connection and leaves it idle. */
  async start(context: Context): Promise<void> {
    await (await this.openConnection(context)).finish();
  }

  private async acquire(context: Context): Promise<SshCall> {
    throwIfInterrupted(context.signal);
    if (this.closed) throw closedPeer();
    for (let process = this.idle.pop(); process; process = this.idle.pop()) {
      if (process.output.isIdle && !this.stale.has(process)) return this.startCall(process, context);
      process.kill();
    }
    return this.openConnection(context);
  }

  private async openConnection(context: Context): Promise<SshCall> {
    const { command } = this;
    const sshenv = this.config.section('sshenv').map(({ name, value }) => [name, value] as const);
    context.emit({ kind: 'debug', text: `running ${command}` });
    throwIfInterrupted(context.signal);
    const { startSsh = spawnPiped, cwd = '.' } = this.options;
    const env = { ...this.config.env, ...Object.fromEntries(sshenv) };
    const process = new SshProcess(startSsh({ file: '/bin/sh', args: ['-c', command], cwd: startingFolder(cwd), env }));
    const isLocal = this.url.scheme === 'file';
    // Anything that a local server prints before the handshake is its reason for not serving.
    const warnings: string[] = [];
    const collectWarnings: Context['emit'] = (event) =>
      event.kind === 'warning' ? void warnings.push(event.text) : context.emit(event);
    const sshCall = this.startCall(process, isLocal ? { ...context, emit: collectWarnings } : context);
    try {
      this.capabilities = await handshake(sshCall, context, this.options.capabilities);
      return sshCall;
    } catch (error) {
      sshCall[Symbol.dispose]();
      if (!isShoalError(error, 'network', 'remote', 'corrupt')) throw error;
      if (isLocal) throw lastAbort(warnings, this.url) ?? error;
      const transient = error.code === 'network' && (process.exitCode ?? SSH_FAILURE) === SSH_FAILURE;
      throw new ShoalError(transient ? 'network' : 'remote', 'no suitable response from remote hg', {
        hint: this.config.get('ui.ssherrorhint') ?? error.hint,
        cause: error,
      });
    }
  }

  private startCall(process: SshProcess, context: Context): SshCall {
    this.busy.add(process);
    return new SshCall(process, context, {
      timeout: this.timeout,
      prefix: this.url.scheme === 'file' ? '' : 'remote: ',
      release: (reusable) => {
        this.busy.delete(process);
        if (reusable) this.idle.push(process);
      },
    });
  }
}

/** The error that a local server printed last, with the hint in brackets on the line after it. */
function lastAbort(lines: readonly string[], { display }: RemoteUrl): ShoalError | undefined {
  const at = lines.findLastIndex((line) => line.startsWith(ABORT));
  const reason = lines[at]?.slice(ABORT.length);
  if (reason === undefined) return undefined;
  return new ShoalError('remote', `${display}: ${reason}`, { hint: lines[at + 1]?.slice(1, -1) });
}
