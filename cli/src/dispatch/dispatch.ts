import { Args, GLOBAL_FLAGS, hasStrictFlags, parseArgs, refuseLateFlags, UsageError } from '@shoal/arguments';
import { COMMANDS, HELP_COMMAND, OVERVIEW_COMMAND, VERSION_COMMAND } from '@shoal/commands';
import { parseBool } from '@shoal/config';
import { interruptedError, ShoalError } from '@shoal/core';
import { type Command, Invocation } from '@shoal/invocation';
import { Fallback, hgOnlyFlags, inferClone, type Route, route } from '@shoal/routing';
import { abridge, exitCodeOf, reportError, type Surroundings, Terminal } from '@shoal/terminal';
import { runWithHooks } from './command-hooks.ts';
import { decodeArgs } from './decode-args.ts';
import { runWithLogEvents } from './log-events.ts';
import { withRereading } from './reread.ts';

/**
 * Runs one command line and returns its exit code. It changes nothing in the process and releases all that it opens, so
 * one process can run any number of commands. `known` is its route, if the caller has worked that out.
 */
export async function dispatch(words: readonly string[], surroundings: Surroundings, known?: Route): Promise<number> {
  const terminal = new Terminal(surroundings);
  const parsed: Parsed = { args: new Args(), name: undefined };
  try {
    const routed = known ?? route(COMMANDS, words, surroundings);
    terminal.config = routed.config;
    if (routed.kind === 'other') return await routed.run(terminal);
    return await runOwn(routed, { words, surroundings, terminal }, parsed);
  } catch (error) {
    const wantsTrace =
      parsed.args.has('traceback') || parseBool(terminal.config?.raw('ui', 'traceback') ?? '') === true;
    if (wantsTrace && error instanceof Error) terminal.warn(error.stack ?? '');
    if (error instanceof UsageError) reportUsage(terminal, error, parsed.name);
    // Ctrl-C also reaches ssh, whose death must not be blamed on the network.
    else reportError(terminal, surroundings.signal.aborted ? asInterruption(error) : error);
    return exitCodeOf(terminal, error instanceof UsageError ? new ShoalError('input', error.message) : error);
  } finally {
    if (parsed.args.has('time')) terminal.warn(describeTime(surroundings));
    await terminal.close();
  }
}

/** As much of the command line as has been understood, for the report of an error. */
interface Parsed {
  args: Args;
  name: string | undefined;
}

/** Runs one of shoal's own commands, or hands it to hg if it needs something that only hg has. */
async function runOwn(
  routed: Extract<Route, { kind: 'own' }>,
  call: Pick<Invocation, 'words' | 'surroundings' | 'terminal'>,
  parsed: Parsed,
): Promise<number> {
  const { words, surroundings, terminal } = call;
  const fallback = new Fallback(routed, surroundings, terminal);
  const name = routed.entry?.names[0];
  parsed.name = name;
  const loaded = (await routed.entry?.load())?.command;
  const named = loaded && withRereading(name, loaded);
  try {
    parsed.args = parseArgs(routed.words, { ...hgOnlyFlags(name), ...GLOBAL_FLAGS, ...named?.flags });
  } catch (error) {
    const flag = fallback.extensionFlag(error);
    if (!flag) throw error;
    return fallback.run(flag);
  }
  const { args } = parsed;
  if (hasStrictFlags(surroundings.env)) refuseLateFlags(words, args);
  const inferred = inferClone(routed, args);
  if (inferred) {
    // The clone's own aliases and settings count too, so the command line is read again.
    parsed.args = new Args();
    return dispatch([`--repository=${inferred}`, ...words], surroundings);
  }
  const command = await chooseCommand(named, name, args);
  const lacking = command === named ? (fallback.neededFlag(args) ?? fallback.wantedSetting(args)) : undefined;
  if (lacking) return fallback.run(lacking);
  const [fewest, most] = command.operands;
  if (args.operands.length < fewest || args.operands.length > most) throw new UsageError('invalid arguments');
  terminal.flags = {
    color: args.value('color'),
    pager: args.value('pager'),
    noninteractive: args.has('noninteractive'),
  };

  const hgCanRun = (error: unknown) => fallback.missingFeature(error) !== undefined;
  const invocation = new Invocation({
    ...call,
    commandName: name ?? '',
    args,
    settings: routed.settings,
    dispatch,
    hgCanRun,
  });
  const hooked = name && routed.config && command === named ? { name, command, config: routed.config } : undefined;
  try {
    await using _opened = invocation;
    decodeArgs(name ?? '', command.flags, args, invocation.config.encoding);
    const code = await (hooked
      ? runWithLogEvents(invocation, hooked, () => runWithHooks(invocation, hooked))
      : command.run(invocation, args));
    terminal.finish();
    return code;
  } catch (error) {
    const feature = invocation.hasWritten ? undefined : fallback.missingFeature(error);
    if (!feature) throw error;
    return fallback.run(feature, true);
  }
}

/** `--version` and `--help` take the place of any command. This replaces the operands to suit. */
async function chooseCommand(named: Command | undefined, name: string | undefined, args: Args): Promise<Command> {
  if (named && !args.has('version') && !args.has('help')) return named;
  const wantsVersion = args.has('version');
  // `config --help` is about the command, where `help config` is about the files.
  if (name && !wantsVersion) args.switches.set('command', true);
  if (!name && !wantsVersion && !args.has('help')) return (await OVERVIEW_COMMAND.load()).command;
  args.operands.splice(0, args.operands.length, ...(!wantsVersion && name ? [name] : []));
  return (await (wantsVersion ? VERSION_COMMAND : HELP_COMMAND).load()).command;
}

/** In hg's layout, which has room for the time of child processes. Node does not know that. */
function describeTime(surroundings: Surroundings): string {
  const { real, user, system } = surroundings.times();
  return `time: real ${real.toFixed(3)} secs (user ${user.toFixed(3)}+0.000 sys ${system.toFixed(3)}+0.000)`;
}

function reportUsage(terminal: Terminal, { message, hint }: UsageError, name: string | undefined): void {
  terminal.warn(`shoal${name && !hint ? ` ${name}` : ''}: ${abridge(message)}`);
  // A message of several lines, such as the commands that a prefix fits, needs no hint.
  if (hint || !message.includes('\n'))
    terminal.warn(`(${hint ?? `use 'shoal help${name ? ` ${name}` : ''}' for help`})`);
}

function asInterruption(error: unknown): ShoalError {
  const keepsHint = error instanceof ShoalError && (error.code === 'interrupted' || error.isHintForAnyCause);
  return interruptedError(keepsHint ? error.hint : undefined);
}
