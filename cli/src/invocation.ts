import fs from 'node:fs';
import { type Config, loadConfig, type ProcessEnvironment } from '@shoal/config';
import { type Context, describeError, ShoalError } from '@shoal/core';
import type { OpenHostedResources } from '@shoal/daemon';
import type { ReadAttempt } from '@shoal/history';
import type { Args } from './args/parse.ts';
import type { Terminal } from './terminal/terminal.ts';

/** Flags that stand for settings. */
const SWITCH_SETTINGS = ['quiet', 'verbose', 'debug'];
const TEXT_SETTINGS = ['ssh', 'remotecmd'];

/** The ways in which a command is told to stop. */
export type Stops = Pick<Context, 'signal' | 'catchSignals'>;

/** For a command that runs in the daemon: the process that it was typed for. */
export interface Guest extends ProcessEnvironment {
  readonly admit: OpenHostedResources;
}

/** One run of the program: what its global flags say, and what it must give back at the end. */
export class Invocation implements AsyncDisposable {
  readonly cwd: string;
  readonly context: Context;
  /** The settings outside any repository. */
  readonly config: Config;
  /** Of a command that only reads, and may start again. */
  attempt: ReadAttempt | undefined;
  private readonly opened: (Disposable | AsyncDisposable)[] = [];

  constructor(
    readonly args: Args,
    readonly terminal: Terminal,
    stops: Stops,
    readonly guest?: Guest,
  ) {
    this.context = { ...stops, emit: terminal.emit, choose: terminal.choose.bind(terminal) };
    this.cwd = guest?.cwd ?? enterFolder(args.value('cwd'));
    this.config = loadConfig(
      { env: guest?.env ?? process.env, cwd: this.cwd, overrides: overridesOf(args) },
      terminal.emit,
    );
    terminal.configure(this.config);
  }

  /** Keeps `resource` until the command ends. */
  use<Resource extends Disposable | AsyncDisposable>(resource: Resource): Resource {
    this.opened.push(resource);
    return resource;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const resource of this.opened.reverse()) {
      await using _released = resource;
    }
  }
}

function enterFolder(folder: string | undefined): string {
  if (folder !== undefined) {
    fs.accessSync(folder);
    process.chdir(folder);
  }
  try {
    return process.cwd();
  } catch (error) {
    throw new ShoalError('io', `error getting current working directory: ${describeError(error)}`, { cause: error });
  }
}

function overridesOf(args: Args): string[] {
  // One of these flags on the command line overrules all three in an hgrc.
  const switches = SWITCH_SETTINGS.some((name) => args.has(name)) ? SWITCH_SETTINGS : [];
  return [
    ...args.values('config'),
    ...switches.map((name) => `ui.${name}=${args.has(name) ? 'True' : 'False'}`),
    ...(args.switches.has('no-daemon') ? [`shoal.daemon=${!args.has('no-daemon')}`] : []),
    ...TEXT_SETTINGS.flatMap((name) => (args.value(name) ? `ui.${name}=${args.value(name)}` : [])),
  ];
}
