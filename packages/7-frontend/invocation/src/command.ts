import type { Args, Flags } from '@shoal/arguments';
import type { Invocation } from './invocation.ts';

export interface Command<Name extends string = string> {
  /** What follows the command's name in its synopsis. */
  readonly usage: string;
  readonly description: string;
  readonly example: string;
  readonly flags: Flags<Name>;
  readonly operands: readonly [fewest: number, most: number];
  /** For a command that is about its own process, or serves on its streams. No command server runs it. */
  readonly needsOwnProcess?: true;
  /** Returns the exit code. */
  run(invocation: Invocation, args: Args<NoInfer<Name>>): Promise<number>;
}

export function defineCommand<Name extends string>(command: Command<Name>): Command<Name> {
  return command;
}

export interface CommandEntry {
  /** The name, then its aliases. */
  readonly names: readonly [string, ...string[]];
  readonly summary: string;
  /** A command's code loads only when it runs. */
  readonly load: () => Promise<{ readonly command: Command }>;
}

export interface CommandGroup {
  readonly subject: string;
  readonly commands: readonly CommandEntry[];
}
