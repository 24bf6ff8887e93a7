import { ShoalError } from '@shoal/core';
import { hasStrictFlags, refuseLateFlags } from './args/early.ts';
import { GLOBAL_FLAGS } from './args/flags.ts';
import { Args, parseArgs, UsageError } from './args/parse.ts';
import type { Command } from './command.ts';
import { runWithEvents } from './command-events.ts';
import { runWithHooks } from './command-hooks.ts';
import { COMMANDS, HELP } from './command-table/index.ts';
import { BeyondEdition } from './editions.ts';
import { Invocation, type Stops } from './invocation.ts';
import { rereading } from './reread.ts';
import { route } from './route/route.ts';
import { FAILURE, reportError } from './terminal/report.ts';
import { Terminal } from './terminal/terminal.ts';

/** Runs one command line and returns its exit code. */
export async function dispatch(words: readonly string[], stops: Stops): Promise<number> {
  const terminal = new Terminal();
  let args = new Args();
  let name: string | undefined;
  try {
    const way = await route(COMMANDS, words);
    if (way.kind === 'other') return await way.run(terminal, { ...stops, emit: terminal.emit });
    name = way.entry?.names[0];
    const loaded = (await way.entry?.load())?.command;
    const named = loaded && rereading(name, loaded);
    args = parseArgs(way.words, { ...GLOBAL_FLAGS, ...named?.flags });
    if (hasStrictFlags(process.env)) refuseLateFlags(words, args);
    refuseOtherEncoding(args.value('encoding'));
    const command = await chooseCommand(named, name, args);
    const [fewest, most] = command.operands;
    if (args.operands.length < fewest || args.operands.length > most) throw new UsageError('invalid arguments');
    terminal.flags = {
      color: args.value('color'),
      pager: args.value('pager'),
      noninteractive: args.has('noninteractive'),
    };
    await using invocation = new Invocation(args, terminal, stops);
    const hooked = name && way.config && command === named ? { name, command, words, config: way.config } : undefined;
    const code = await (hooked
      ? runWithEvents(hooked.config, hooked.name, words, () => runWithHooks(invocation, hooked))
      : command.run(invocation, args));
    terminal.finish();
    return code;
  } catch (error) {
    if (error instanceof BeyondEdition) {
      // The whole program starts over, and prints the time itself.
      args.switches.delete('time');
      throw error;
    }
    if (args.has('traceback') && error instanceof Error) terminal.warn(error.stack ?? '');
    if (error instanceof UsageError) reportUsage(terminal, error, name);
    // Ctrl-C also reaches ssh, whose death must not be blamed on the network.
    else reportError(terminal, stops.signal.aborted ? asInterruption(error) : error);
    return FAILURE;
  } finally {
    if (args.has('time')) terminal.warn(describeTime());
    await terminal.close();
  }
}

/** `--version` and `--help` take the place of any command. This replaces the operands to suit. */
async function chooseCommand(named: Command | undefined, name: string | undefined, args: Args): Promise<Command> {
  if (named && !args.has('version') && !args.has('help')) return named;
  const wantsVersion = args.has('version');
  args.operands.splice(0, args.operands.length, ...(!wantsVersion && name ? [name] : []));
  return (await (wantsVersion ? import('./commands/version.ts') : HELP.load())).command;
}

function refuseOtherEncoding(encoding: string | undefined): void {
  if (encoding === undefined || /^utf-?8$/i.test(encoding)) return;
  throw new ShoalError('unsupported', `shoal reads and writes only UTF-8, not '${encoding}'`);
}

/** In hg's layout, which has room for the time of child processes. Node does not know that. */
function describeTime(): string {
  const { user, system } = process.cpuUsage();
  const seconds = (microseconds: number) => (microseconds / 1e6).toFixed(3);
  return `time: real ${process.uptime().toFixed(3)} secs (user ${seconds(user)}+0.000 sys ${seconds(system)}+0.000)`;
}

function reportUsage(terminal: Terminal, { message, hint }: UsageError, name: string | undefined): void {
  terminal.warn(`shoal${name && !hint ? ` ${name}` : ''}: ${message}`);
  terminal.warn(`(${hint ?? `use 'shoal help${name ? ` ${name}` : ''}' for help`})`);
}

function asInterruption(error: unknown): ShoalError {
  return new ShoalError('interrupted', 'interrupted!', {
    hint: error instanceof ShoalError && error.code === 'interrupted' ? error.hint : undefined,
  });
}
