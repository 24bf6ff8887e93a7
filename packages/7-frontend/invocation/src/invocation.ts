import type { Args } from '@shoal/arguments';
import type { Config, Environment } from '@shoal/config';
import type { Context } from '@shoal/core';
import type { ReadAttempt } from '@shoal/history';
import { Session } from '@shoal/session';
import type { Surroundings, Terminal } from '@shoal/terminal';
import { commandLabel } from './command-label.ts';
import { dialogOn } from './dialog.ts';
import { CommandSettings } from './settings.ts';
import { workingFolder } from './typed-path.ts';

/** Flags that stand for settings. */
const SWITCH_SETTINGS = ['quiet', 'verbose', 'debug'];
const TEXT_SETTINGS = ['ssh', 'remotecmd'];

/** Runs a command line, and returns its exit code. */
type Dispatch = (words: readonly string[], surroundings: Surroundings) => Promise<number>;

export interface InvocationOptions {
  /** The command line as it was typed. */
  readonly words: readonly string[];
  readonly commandName: string;
  readonly args: Args;
  readonly terminal: Terminal;
  readonly surroundings: Surroundings;
  /** What routing has read already. */
  readonly settings: CommandSettings | undefined;
  readonly dispatch: Dispatch;
  /** Whether hg could take over from a command that fails so. */
  readonly hgCanRun: (error: unknown) => boolean;
}

/** One run of a command: its folder, settings and terminal, and all that it has opened. */
export class Invocation extends Session {
  readonly words: readonly string[];
  readonly commandName: string;
  readonly args: Args;
  readonly terminal: Terminal;
  readonly surroundings: Surroundings;
  /** For a command that runs others. */
  readonly dispatch: Dispatch;
  /** The folder after `--cwd`. A path from the command line must be resolved against it before it is opened. */
  readonly cwd: string;
  readonly context: Context;
  readonly settings: CommandSettings;
  /** The current try of a command that only reads, and may start again. */
  attempt: ReadAttempt | undefined;

  private readonly hgCanRun: InvocationOptions['hgCanRun'];

  constructor({ words, commandName, args, terminal, surroundings, settings, dispatch, hgCanRun }: InvocationOptions) {
    super({ afterExit: surroundings.afterExit });
    this.words = words;
    this.commandName = commandName;
    this.args = args;
    this.terminal = terminal;
    this.surroundings = surroundings;
    this.dispatch = dispatch;
    this.hgCanRun = hgCanRun;
    this.cwd = workingFolder(surroundings, args.value('cwd'));
    this.context = commandContext(surroundings, terminal);
    const env = withEncoding(surroundings.env, args);
    const source = { env, cwd: this.cwd, overrides: overridesOf(args) };
    this.settings = CommandSettings.forCommand(env === surroundings.env ? settings : undefined, source, terminal.emit);
    terminal.configure(this.config);
  }

  override get label(): string {
    return commandLabel(this.words);
  }

  /** Whether the command is handed to hg if it fails with `error` now. */
  goesToHg(error: unknown): boolean {
    return !this.hasWritten && this.hgCanRun(error);
  }

  /** The settings outside any repository. */
  get config(): Config {
    return this.settings.outside;
  }
}

/** What the packages below get of a command's surroundings. */
export function commandContext(surroundings: Surroundings, terminal: Terminal): Context {
  return {
    signal: surroundings.signal,
    emit: terminal.emit,
    choose: terminal.choose.bind(terminal),
    dialog: dialogOn(surroundings, terminal),
    startProgram: (call) => surroundings.startProgram(call),
    catchSignals: surroundings.ownProcess?.catchSignals,
  };
}

function withEncoding(env: Environment, args: Args): Environment {
  const [name, mode] = [args.value('encoding'), args.value('encodingmode')];
  return name || mode ? { ...env, ...(name && { HGENCODING: name }), ...(mode && { HGENCODINGMODE: mode }) } : env;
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
