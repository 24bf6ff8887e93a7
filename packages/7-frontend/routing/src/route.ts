import { resolve } from 'node:path';
import {
  type Args,
  earlyFlags,
  GLOBAL_FLAGS,
  hasStrictFlags,
  parseArgs,
  splitWords,
  UsageError,
} from '@shoal/arguments';
import { type Config, hasUnknownExtension } from '@shoal/config';
import { ignoringError, ShoalError } from '@shoal/core';
import { type CommandEntry, CommandSettings, commandContext, findClone, workingFolder } from '@shoal/invocation';
import type { Surroundings, Terminal } from '@shoal/terminal';
import { describeAlias, expandAliasWords, isShellAlias, readAlias, runShellAlias } from './alias.ts';
import { CommandNames, type CommandTarget } from './command-names.ts';
import { type HgRequest, handOver, hgCompletions } from './hand-over.ts';
import { hgOnlyFlags } from './hg-flags.ts';

/** Where a command line goes: to a command of shoal's, with aliases filled in, or to another program. */
export type Route =
  | {
      readonly kind: 'own';
      readonly entry: CommandEntry | undefined;
      readonly words: readonly string[];
      /** With the clone's own settings, if there is a clone. */
      readonly config?: Config;
      readonly settings?: CommandSettings;
      /** For handing the command to hg after all. */
      readonly forHg?: Omit<HgRequest, 'command'> & { readonly earlyFlags: readonly string[] };
    }
  | { readonly kind: 'other'; readonly config: Config; readonly run: (terminal: Terminal) => Promise<number> };

export function route(commands: readonly CommandEntry[], words: readonly string[], surroundings: Surroundings): Route {
  const globals = parseGlobalFlags(words);
  const [word, ...given] = globals.operands;
  if (word === undefined) return { kind: 'own', entry: undefined, words };
  const before = words.slice(0, words.length - globals.operands.length);
  const early = earlyFlags(words, hasStrictFlags(surroundings.env));
  const { settings, config, root } = readSettings(early, surroundings);
  const names = CommandNames.of(commands, config);

  const flags = [...early.texts].flatMap(([name, values]) => values.map((value) => `--${name}=${value}`));
  // hg gets `--cwd` with the other words, so it starts where this command did.
  const cwd = ignoringError('io', () => workingFolder(surroundings, undefined)) ?? config.cwd;
  const forHg = { words, cwd, config, root, earlyFlags: flags };
  const askHg = () => (word === '' ? [] : hgCompletions({ ...forHg, words: flags }, '--', word));
  const isTakenByExtension = !names.isWhole(word) && hasUnknownExtension(config) && askHg().includes(word);

  let target: CommandTarget | undefined = isTakenByExtension ? { kind: 'hg' } : names.find(word);
  let after = given;
  const aliasName = target?.kind === 'alias' ? target.name : undefined;
  while (target?.kind === 'alias') {
    const [alias, args] = [target, after];
    describeAlias(alias, config);
    if (isShellAlias(alias))
      return {
        kind: 'other',
        config,
        run: (terminal) => runShellAlias(alias, args, config, commandContext(surroundings, terminal)),
      };
    const meaning = readAlias(alias);
    [target, after] = [meaning.target, expandAliasWords(meaning.words, args, config.env)];
  }
  if (target?.kind === 'own') {
    return {
      kind: 'own',
      entry: target.entry,
      words: [...before, ...defaultsOf(aliasName ?? target.entry.names[0], config), ...after],
      config,
      settings,
      forHg,
    };
  }
  const isKnown = target !== undefined;
  const run = (terminal: Terminal) => {
    if (isKnown || askHg().length > 0) return handOver({ ...forHg, command: word }, surroundings, terminal);
    throw names.unknown(word);
  };
  return { kind: 'other', config, run };
}

/** The flags that stand before the first word. */
function parseGlobalFlags(words: readonly string[]): Args {
  try {
    return parseArgs(words, { ...hgOnlyFlags(undefined), ...GLOBAL_FLAGS }, 'operand');
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    throw new UsageError(error.message, "use 'shoal help -v' for a list of global options");
  }
}

/** The settings that say what the first word means. Bad flags are ignored here, since the command reports them. */
function readSettings(
  early: ReturnType<typeof earlyFlags>,
  surroundings: Surroundings,
): { readonly settings: CommandSettings; readonly config: Config; readonly root: string | undefined } {
  const folder = (named: string | undefined) => ignoringError('io', () => workingFolder(surroundings, named));
  const cwd = folder(early.value('cwd')) ?? resolve(folder(undefined) ?? '/', early.value('cwd') ?? '.');
  const overrides = early.values('config').filter((text) => /^[^=]+\.[^=]+=/.test(text));
  const settings = new CommandSettings(surroundings.env, cwd, overrides);
  const root = ignoringError('not-found', () => findClone(early.value('repository'), settings.outside));
  return { settings, config: settings.quietlyIn(root), root };
}

/** An alias has defaults of its own, and not those of its command. */
function defaultsOf(name: string, config: Config): string[] {
  const words = splitWords(config.raw('defaults', name) ?? '');
  if (!words) throw new ShoalError('config', `config error: defaults.${name} has no closing quotation`);
  return words;
}
