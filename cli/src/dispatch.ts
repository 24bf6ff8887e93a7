import { ShoalError } from '@shoal/core';
import { GLOBAL_FLAGS } from './args/flags.ts';
import { Args, parseArgs, UsageError } from './args/parse.ts';
import type { Command } from './command.ts';
import { findCommand } from './command-table/index.ts';
import { Invocation } from './invocation.ts';
import { FAILURE, reportError } from './terminal/report.ts';
import { Terminal } from './terminal/terminal.ts';

/** Runs one command line and returns its exit code. */
export async function dispatch(words: readonly string[], signal: AbortSignal): Promise<number> {
  const terminal = new Terminal();
  let args = new Args();
  let name: string | undefined;
  try {
    const [word, ...after] = parseArgs(words, GLOBAL_FLAGS, 'operand').operands;
    const entry = word === undefined ? undefined : findCommand(word);
    name = entry?.names[0];
    const named = (await entry?.load())?.command;
    const before = words.slice(0, words.length - after.length - (entry ? 1 : 0));
    args = parseArgs([...before, ...after], { ...GLOBAL_FLAGS, ...named?.flags });
    const command = await chooseCommand(named, name, args);
    const [fewest, most] = command.operands;
    if (args.operands.length < fewest || args.operands.length > most) throw new UsageError('invalid arguments');
    terminal.flags = {
      color: args.value('color'),
      pager: args.value('pager'),
      noninteractive: args.has('noninteractive'),
    };
    await using invocation = new Invocation(args, terminal, signal);
    const code = await command.run(invocation, args);
    terminal.finish();
    return code;
  } catch (error) {
    if (args.has('traceback') && error instanceof Error) terminal.warn(error.stack ?? '');
    if (error instanceof UsageError) reportUsage(terminal, error, name);
    // Ctrl-C also reaches ssh, whose death must not be blamed on the network.
    else reportError(terminal, signal.aborted ? asInterruption(error) : error);
    return FAILURE;
  } finally {
    await terminal.close();
  }
}

/** `--version` and `--help` take the place of any command. This replaces the operands to suit. */
async function chooseCommand(named: Command | undefined, name: string | undefined, args: Args): Promise<Command> {
  if (named && !args.has('version') && !args.has('help')) return named;
  const standIn = args.has('version') ? 'version' : 'help';
  args.operands.splice(0, args.operands.length, ...(standIn === 'help' && name ? [name] : []));
  return (await findCommand(standIn).load()).command;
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
