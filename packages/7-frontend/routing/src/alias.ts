/** `[alias]` holds `NAME = COMMAND ARGUMENTS...` or `NAME = !SHELL TEXT`. In both, `$1` is the first argument. */

import { splitEarlyFlags, splitWords } from '@shoal/arguments';
import { type Config, type Environment, expandPath } from '@shoal/config';
import { type Context, ShoalError } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { runShell } from '@shoal/repo';
import type { Alias, CommandTarget } from './command-names.ts';

export function isShellAlias({ definition }: Alias): boolean {
  return definition.startsWith('!');
}

function aliasError(problem: string): ShoalError {
  return new ShoalError('config', `config error: ${problem}`);
}

/** `NAME:doc` and `NAME:help`. As in hg, an alias whose description is not ASCII cannot be used. */
export function describeAlias({ name }: Alias, config: Config): { doc: string | undefined; usage: string | undefined } {
  const [doc, usage] = ['doc', 'help', 'category'].map((part) => {
    const text = config.raw('alias', `${name}:${part}`);
    if (text && /\P{ASCII}/u.test(text)) throw aliasError(`non-ASCII character in alias definition '${name}:${part}'`);
    return text || undefined;
  });
  return { doc, usage };
}

/** What an alias stands for, and the words that it puts after that. */
export function readAlias({ name, definition, earlier }: Alias): { target: CommandTarget; words: string[] } {
  const refuse = (problem: string) => aliasError(`error in definition for alias '${name}': ${problem}`);
  const all = splitWords(definition);
  if (!all) throw refuse('No closing quotation');
  const [command, ...words] = all;
  if (command === undefined) throw aliasError(`no definition for alias '${name}'`);
  const early = splitEarlyFlags(all).flags.map(({ spelled }) => spelled);
  if (early.length > 0) throw refuse(`${early.join('/')} may only be given on the command line`);
  const [found, ...others] = earlier().candidates(command);
  if (others.length > 0) throw aliasError(`alias '${name}' resolves to ambiguous command '${command}'`);
  // An extension of hg's may have it.
  return { target: found?.[1] ?? { kind: 'hg' }, words };
}

/** The alias's own words, followed by those of `given` that they do not use. */
export function expandAliasWords(words: readonly string[], given: readonly string[], env: Environment): string[] {
  const used = new Set<number>();
  const argument = (_: string, reference: string) => {
    if (reference === '$') return reference;
    const text = given[Number(reference) - 1];
    if (text === undefined) throw new ShoalError('input', 'too few arguments for command alias');
    used.add(Number(reference) - 1);
    return text;
  };
  const filled = words.map((word) => expandPath(word, env).replace(/\$(\d+|\$)/g, argument));
  return [...filled, ...given.filter((_, index) => !used.has(index))];
}

/** Arguments reach the shell as variables, so that nothing in them is ever run. */
export async function runShellAlias(
  { name, definition }: Alias,
  given: readonly string[],
  { cwd, env }: { readonly cwd: string; readonly env: Environment },
  context: Context,
): Promise<number> {
  const values = [name, ...splitEarlyFlags(given).others];
  const variables = Object.fromEntries(values.map((value, index) => [`SHOAL_ARG_${index}`, value]));
  const command = referToVariables(definition.slice(1), Object.keys(variables));
  const status = await runShell(
    { command, cwd, env: { HG: BUNDLE_FILES.program, ...env, ...variables, HG_ARGS: values.join(' ') } },
    context,
  );
  return status & 0xff;
}

/** hg fills in `$1` even between single quotes, so there the quotes are closed around the variable. */
function referToVariables(text: string, variables: readonly string[]): string {
  const references = variables.map((variable) => `\${${variable}}`);
  const all = references.slice(1);
  let quote = '';
  return text.replace(/"\$@"|\$(\d+|[$@])|\\["'\\]|["']/g, (written, reference?: string) => {
    if (written === '"$@"' && quote === '') return all.map((each) => `"${each}"`).join(' ');
    if (reference === '$') return reference;
    if (written.includes('$')) {
      const value = written.includes('@') ? all.join(' ') : (references[Number(reference)] ?? '');
      return quote === "'" ? `'"${value}"'` : value;
    }
    if (quote === "'" && written.endsWith("'")) quote = '';
    else if (written.length === 1 && (quote === '' || quote === written)) quote = quote === '' ? written : '';
    return written;
  });
}
