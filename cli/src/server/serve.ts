/** A command server runs one command at a time, because the umask, the time zone and a lock's pid belong to a process. */
import fs from 'node:fs';
import { dirname } from 'node:path';
import { COMMANDS } from '@shoal/commands';
import type { Environment } from '@shoal/config';
import { describeError, fileVersion, ignoringIoErrors } from '@shoal/core';
import { describeInstall, isPrivateFolder, type ServerFiles, type ServerReport, serverFiles } from '@shoal/daemon';
import { type Route, route } from '@shoal/routing';
import { FAILURE, type Surroundings } from '@shoal/terminal';
import { dispatch } from '../dispatch/dispatch.ts';
import { describeLimits } from '../protocol/limits.ts';
import type { Hello } from '../protocol/messages.ts';
import { Interruption } from '../signals/interruption.ts';
import { readCaller } from './caller.ts';
import { Channel } from './channel.ts';
import { IdleCollector } from './idle-collector.ts';
import { CallerSurroundings } from './surroundings.ts';

/** Such a path, as from a shell's `<(...)`, names another file in each process. */
const PATH_OF_PROCESS = /\/dev\/(?:fd\/|std|tty)|\/proc\/(?:thread-)?self\//;
/** A server that holds more memory than this when it has been idle for a while makes way for a new one. */
const MAX_IDLE_BYTES = 170 << 20;
const IDLE_AFTER_MS = 3000;

export function serveCommands(runtime: string): void {
  new CommandServer(serverFiles(runtime, process.pid));
}

class CommandServer {
  private readonly channel: Channel;
  private readonly interruption = new Interruption(() => this.forceExit());
  private readonly limits = describeLimits(process.pid, process.env);
  private readonly install = describeSystem();
  private readonly idleTimer = setTimeout(() => this.releaseMemory(), IDLE_AFTER_MS);
  private readonly collector = new IdleCollector(() => !this.channel.isRunning);
  private env: Environment = { ...process.env };
  private surroundings: CallerSurroundings | undefined;
  private isRetiring = false;

  constructor(private readonly files: ServerFiles) {
    process.on('uncaughtException', (error) =>
      report({ crash: error.stack ?? describeError(error) }, () => this.exit()),
    );
    process.on('disconnect', () => this.retire());
    this.channel = new Channel(files, (hello) => void this.serve(hello));
    if (!process.connected) this.exit();
    void this.channel.listen().then(() => this.channel.isRunning || report('idle'));
  }

  private async serve(hello: Hello): Promise<void> {
    const { channel, interruption } = this;
    channel.isScript = !('state' in hello);
    report('busy');
    const code = await this.run(hello);
    const tasks = this.surroundings?.exitTasks ?? [];
    this.surroundings = undefined;
    channel.end(code === undefined ? `declined for ${hello.pid}` : `exit ${code}`);
    if (this.isRetiring || interruption.isSpent) return this.exit();
    report('idle');
    for (const task of tasks) void task();
    this.idleTimer.refresh();
    this.collector.schedule();
  }

  /** Gives the exit code, or `undefined` if the caller is to run the command. */
  private async run(hello: Hello): Promise<number | undefined> {
    const { channel, interruption } = this;
    // The shell script cannot check the folder's mode.
    this.isRetiring ||= describeSystem() !== this.install || !isPrivateFolder(dirname(this.files.folder));
    const state =
      'state' in hello ? hello.state : ignoringIoErrors(() => readCaller(hello.pid, hello.count, channel.files));
    if (this.isRetiring || interruption.signal.aborted || state?.limits !== this.limits) return undefined;
    this.setEnvironment(state.env);
    using surroundings = new CallerSurroundings(hello, state, channel, interruption);
    const routed = await admit(state.words, surroundings);
    if (!routed) return undefined;
    channel.say(`accepted for ${hello.pid}`);
    this.surroundings = surroundings;
    using _command = interruption.beginCommand();
    const umask = process.umask(state.umask);
    return await dispatch(state.words, surroundings, routed).finally(() => process.umask(umask));
  }

  /** Node reads the time zone and the folder for temporary files from there. */
  private setEnvironment(env: Environment): void {
    for (const name of Object.keys(this.env)) if (env[name] === undefined) delete process.env[name];
    for (const [name, value] of Object.entries(env)) if (this.env[name] !== value) process.env[name] = value;
    this.env = env;
  }

  private releaseMemory(): void {
    if (!this.channel.isRunning && process.memoryUsage.rss() > MAX_IDLE_BYTES) this.retire();
  }

  private retire(): void {
    this.isRetiring = true;
    // A caller that is just arriving finds the server gone before it has accepted, and runs the command itself.
    if (!this.channel.isRunning) this.exit();
  }

  private forceExit(): void {
    ignoringIoErrors(() => this.surroundings?.stderr.write(Buffer.from('interrupted!\n')));
    if (this.surroundings) this.channel.end(`exit ${FAILURE}`);
    this.exit();
  }

  /** `process.exit` would wait for the thread that reads. */
  private exit(): void {
    ignoringIoErrors(() => fs.rmSync(this.files.folder, { recursive: true, force: true }));
    process.kill(process.pid, 'SIGKILL');
  }
}

/** Gives the route of a command that may run here. */
async function admit(words: readonly string[], surroundings: Surroundings): Promise<Route | undefined> {
  if (PATH_OF_PROCESS.test(surroundings.env.HGRCPATH ?? '')) return undefined;
  try {
    const routed = route(COMMANDS, words, surroundings);
    // Neither hg nor a shell alias would start any sooner from here.
    if (routed.kind !== 'own' || (await routed.entry?.load())?.command.needsOwnProcess) return undefined;
    if (routed.config && !routed.config.get('shoal.daemon')) return undefined;
    return routed.words.some((word) => word.startsWith('--no-dae') || PATH_OF_PROCESS.test(word)) ? undefined : routed;
  } catch {
    // The caller meets the same error, and reports it.
    return undefined;
  }
}

/** A process reads the system's time zone only once. */
function describeSystem(): string {
  return describeInstall() + fileVersion('/etc/localtime');
}

function report(message: ServerReport, then = () => {}): void {
  process.send?.(message, undefined, undefined, then);
}
