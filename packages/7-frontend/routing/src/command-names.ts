import { UsageError } from '@shoal/arguments';
import { type Config, extensionCommands } from '@shoal/config';
import { didYouMean } from '@shoal/core';
import type { CommandEntry } from '@shoal/invocation';
import { hgCommands, isLowPriority, isOptionalInHg } from './hg-commands.ts';

export interface Alias {
  readonly kind: 'alias';
  readonly name: string;
  readonly definition: string;
  /** What its definition can name: the commands, and the aliases before it. */
  readonly earlier: () => CommandNames;
}

export type CommandTarget = { readonly kind: 'own'; readonly entry: CommandEntry } | { readonly kind: 'hg' } | Alias;

/** Every word that can stand first on a command line. */
export class CommandNames {
  private readonly targets = new Map<string, CommandTarget>();

  constructor(
    commands: readonly CommandEntry[],
    aliases: readonly { readonly name: string; readonly value: string }[],
    private readonly isStrict = false,
    private readonly fromExtensions: readonly string[] = [],
  ) {
    for (const name of [...hgCommands(), ...fromExtensions]) this.targets.set(name, { kind: 'hg' });
    for (const entry of commands) {
      const target = { kind: 'own', entry } as const;
      for (const name of entry.names) {
        this.targets.delete(name);
        this.targets.set(name, target);
      }
    }
    for (const [index, { name, value }] of aliases.entries()) {
      const earlier = () => new CommandNames(commands, aliases.slice(0, index), false, fromExtensions);
      // `NAME:doc` and the like describe an alias.
      if (!name.includes(':')) this.targets.set(name, { kind: 'alias', name, definition: value, earlier });
    }
  }

  static of(commands: readonly CommandEntry[], config: Config): CommandNames {
    return new CommandNames(commands, config.section('alias'), config.get('ui.strict'), extensionCommands(config));
  }

  /** What a name, or else a prefix, may stand for. A command that several of its names fit is listed once. */
  candidates(word: string): [string, CommandTarget][] {
    const exact = this.targets.get(word);
    if (exact) return [[word, exact]];
    const fitting = [...this.targets].filter(([name]) => word !== '' && !this.isStrict && name.startsWith(word));
    const distinct = fitting.filter(
      ([, target], index) => fitting.findIndex(([, other]) => other === target) === index,
    );
    const preferred = distinct.filter(([name]) => !isLowPriority(name) || this.fromExtensions.includes(name));
    return preferred.length > 0 ? preferred : distinct;
  }

  /** `undefined` for an unknown word. An ambiguous one is refused. */
  find(word: string): CommandTarget | undefined {
    const candidates = this.candidates(word);
    if (candidates.length <= 1) return candidates[0]?.[1];
    const names = candidates.map(([name]) => name).sort();
    throw new UsageError(`command '${word}' is ambiguous:\n    ${names.join(' ')}`);
  }

  isWhole(word: string): boolean {
    return this.targets.has(word);
  }

  /** The names that start with `prefix`, grouped by what they stand for. Debugging commands come only if no other does. */
  startingWith(prefix: string): string[][] {
    const groups = new Map<CommandTarget, string[]>();
    for (const [name, target] of this.targets)
      if (
        name.startsWith(prefix) &&
        (target.kind !== 'hg' || !isOptionalInHg(name) || this.fromExtensions.includes(name))
      )
        groups.set(target, [...(groups.get(target) ?? []), name]);
    const usual = [...groups.values()].filter(([name]) => !name?.startsWith('debug'));
    return usual.length > 0 ? usual : [...groups.values()];
  }

  /** The names of shoal's commands and of the user's aliases. */
  ownNames(): string[] {
    return [...this.targets].flatMap(([name, { kind }]) => (kind === 'hg' ? [] : name));
  }

  unknown(word: string): UsageError {
    const hint = didYouMean(word, this.targets.keys()) ?? "use 'shoal help' for a list of commands";
    return new UsageError(`unknown command '${word}'`, hint);
  }
}
