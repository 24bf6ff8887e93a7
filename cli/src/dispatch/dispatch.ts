import { Args, GLOBAL_FLAGS, hasStrictFlags, parseArgs, refuseLateFlags, UsageError } from '@shoal/arguments';
import { COMMANDS, HELP_COMMAND, VERSION_COMMAND } from '@shoal/commands';
import { ShoalError } from '@shoal/core';
import { type Command, Invocation } from '@shoal/invocation';
import { type Route, route } from '@shoal/routing';
import { FAILURE, reportError, type Surroundings, Terminal } from '@shoal/terminal';
import { runWithHooks } from './command-hooks.ts';
import { runWithLogEvents } from './log-events.ts';
import { withRereading } from './reread.ts';

/**
 * Runs one command line and returns its exit code. It changes nothing in the process and releases all that it opens, so
 * one process can run any number of commands. `known` is its route, if the caller has worked that out.
 */
export async function dispatch(words: readonly string[], surroundings: Surroundings, known?: Route): Promise<number> {
  const terminal = new Terminal(surroundings);
  let args = new Args();
  let name: string | undefined;
  try {
    const routed = known ?? route(COMMANDS, words, surroundings);
    if (routed.kind === 'other') return await routed.run(terminal);
    name = routed.entry?.names[0];
    const loaded = (await routed.entry?.load())?.command;
    const named = loaded && withRereading(name, loaded);
    args = parseArgs(routed.words, { ...GLOBAL_FLAGS, ...named?.flags });
    if (hasStrictFlags(surroundings.env)) refuseLateFlags(words, args);
    refuseOtherEncoding(args.value('encoding'));
    const command = await chooseCommand(named, name, args);
    const [fewest, most] = command.operands;
    if (args.operands.length < fewest || args.operands.length > most) throw new UsageError('invalid arguments');
    terminal.flags = {
      color: args.value('color'),
      pager: args.value('pager'),
      noninteractive: args.has('noninteractive'),
    };
    await using invocation = new Invocation({
      words,
      args,
      terminal,
      surroundings,
      settings: routed.settings,
      dispatch,
    });
    const hooked = name && routed.config && command === named ? { name, command, config: routed.config } : undefined;
    const code = await (hooked
      ? runWithLogEvents(invocation, hooked, () => runWithHooks(invocation, hooked))
      : command.run(invocation, args));
    terminal.finish();
    return code;
  } catch (error) {
    if (args.has('traceback') && error instanceof Error) terminal.warn(error.stack ?? '');
    if (error instanceof UsageError) reportUsage(terminal, error, name);
    // Ctrl-C also reaches ssh, whose death must not be blamed on the network.
    else reportError(terminal, surroundings.signal.aborted ? asInterruption(error) : error);
    return FAILURE;
  } finally {
    if (args.has('time')) terminal.warn(describeTime(surroundings));
    await terminal.close();
  }
}

/** `--version` and `--help` take the place of any command. This replaces the operands to suit. */
async function chooseCommand(named: Command | undefined, name: string | undefined, args: Args): Promise<Command> {
  if (named && !args.has('version') && !args.has('help')) return named;
  const wantsVersion = args.has('version');
  args.operands.splice(0, args.operands.length, ...(!wantsVersion && name ? [name] : []));
  return (await (wantsVersion ? VERSION_COMMAND : HELP_COMMAND).load()).command;
}

function refuseOtherEncoding(encoding: string | undefined): void {
  if (encoding === undefined || /^utf-?8$/i.test(encoding)) return;
  throw new ShoalError('unsupported', `shoal reads and writes only UTF-8, not '${encoding}'`);
}

/** In hg's layout, which has room for the time of child processes. Node does not know that. */
function describeTime(surroundings: Surroundings): string {
  const { real, user, system } = surroundings.times();
  return `time: real ${real.toFixed(3)} secs (user ${user.toFixed(3)}+0.000 sys ${system.toFixed(3)}+0.000)`;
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
