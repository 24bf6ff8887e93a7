import { resolve } from 'node:path';
import { type Config, loadConfig, type ProcessEnvironment } from '@shoal/config';
import { type Context, isShoalError, ShoalError } from '@shoal/core';
import { earlyFlags, hasStrictFlags } from '../args/early.ts';
import { GLOBAL_FLAGS } from '../args/flags.ts';
import { parseArgs } from '../args/parse.ts';
import { splitWords } from '../args/split.ts';
import type { CommandEntry } from '../command.ts';
import { findClone } from '../find-clone.ts';
import type { Terminal } from '../terminal/terminal.ts';
import { fillIn, isShellAlias, readAlias, runShellAlias } from './alias.ts';
import { CommandNames, type Target } from './find.ts';

/** Where a command line goes: to a command of shoal's, with aliases filled in, or to another program. */
export type Route =
  | {
      readonly kind: 'own';
      readonly entry: CommandEntry | undefined;
      readonly words: readonly string[];
      readonly config?: Config;
    }
  | { readonly kind: 'other'; readonly run: (terminal: Terminal, context: Context) => Promise<number> };

export async function route(
  commands: readonly CommandEntry[],
  words: readonly string[],
  around?: ProcessEnvironment,
): Promise<Route> {
  const globals = parseArgs(words, GLOBAL_FLAGS, 'operand');
  const [word, ...given] = globals.operands;
  if (word === undefined) return { kind: 'own', entry: undefined, words };
  const before = words.slice(0, words.length - globals.operands.length);
  const config = settingsFor(words, around);
  const names = CommandNames.of(commands, config);

  let target: Target | undefined = names.find(word);
  let after = given;
  while (target?.kind === 'alias') {
    const [alias, args] = [target, after];
    if (isShellAlias(alias)) return { kind: 'other', run: (_, context) => runShellAlias(alias, args, config, context) };
    const meaning = readAlias(alias);
    [target, after] = [meaning.target, fillIn(meaning.words, args, config.env)];
  }
  if (target?.kind === 'own') {
    return {
      kind: 'own',
      entry: target.entry,
      words: [...before, ...defaultsOf(target.entry, config), ...after],
      config,
    };
  }
  const { handOver, hgKnows } = await import('./hand-over.ts');
  const early = [...earlyFlags(words, hasStrictFlags(config.env)).texts].flatMap(([name, values]) =>
    values.map((value) => `--${name}=${value}`),
  );
  if (!target && !hgKnows(word, early, config)) throw names.unknown(word);
  return { kind: 'other', run: (terminal) => handOver(word, words, config, terminal) };
}

/** The settings that say what the first word means. Whatever is wrong with the flags, the command itself will say. */
function settingsFor(words: readonly string[], around: ProcessEnvironment | undefined): Config {
  const early = earlyFlags(words, hasStrictFlags(around?.env ?? process.env));
  const load = (overrides: readonly string[]) =>
    loadConfig({ env: process.env, cwd: resolveFolder(early.value('cwd')), ...around, overrides }, () => {});
  const config = load(early.values('config').filter((text) => /^[^=]+\.[^=]+=/.test(text)));
  try {
    const root = findClone(early.value('repository'), config);
    return root === undefined ? config : config.withRepository(root);
  } catch (error) {
    if (isShoalError(error, 'not-found')) return config;
    throw error;
  }
}

function resolveFolder(folder = '.'): string {
  try {
    return resolve(folder);
  } catch {
    // The current folder is gone.
    return '/';
  }
}

function defaultsOf({ names: [name] }: CommandEntry, config: Config): string[] {
  const words = splitWords(config.raw('defaults', name) ?? '');
  if (!words) throw new ShoalError('config', `config error: defaults.${name} has no closing quotation`);
  return words;
}
