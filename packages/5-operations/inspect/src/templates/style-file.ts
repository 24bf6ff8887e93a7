/**
 * A style file has the syntax of an hgrc. Outside any section, or in `[templates]`, each item is a template in quotes, or
 * the name of a file that holds one. `__base__` names a style to start from, and `[templatealias]` has aliases.
 */
import fs from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { parseHgrc } from '@shoal/config';
import { decodeUserFile, explainSystemError, MAX_INCLUDE_DEPTH, onlyInHg, ShoalError } from '@shoal/core';

export interface StyleFile {
  readonly templates: Map<string, string>;
  readonly aliases: Map<string, string>;
}

/** `-T` takes a file for a style, and not for one template, by its name. */
export function isStyleFile(spec: string, cwd: string): boolean {
  return (
    !spec.includes('{') && spec.includes('/') && basename(spec).startsWith('map-') && fs.existsSync(resolve(cwd, spec))
  );
}

export function readStyleFile(
  file: string,
  style: StyleFile = { templates: new Map(), aliases: new Map() },
  depth = 0,
): StyleFile {
  if (depth > MAX_INCLUDE_DEPTH) throw new ShoalError('config', `config error: ${file} includes itself`);
  const statements = parseHgrc(readText(file), file);
  // A mistake in the style itself is reported before a file that it names is missed.
  for (const statement of statements)
    if (statement.kind === 'set' && statement.section !== 'templatealias') refuseOpenQuote(statement);
  const include = (name: string) => {
    const target = resolve(dirname(file), name);
    if (fs.existsSync(target)) readStyleFile(target, style, depth + 1);
    else if (/(?:^|\/)map(?:-|$)/.test(name)) throw onlyInHg(`style that builds on hg's ${name}`);
  };
  for (const statement of statements)
    if (statement.kind === 'set' && statement.name === '__base__') include(statement.value);
  for (const statement of statements) {
    if (statement.kind === 'include') include(statement.file);
    else if (statement.kind === 'unset') style.templates.delete(statement.name);
    else if (statement.section === 'templatealias') style.aliases.set(statement.name, statement.value);
    else if (/^(?:templates)?$/.test(statement.section) && statement.name !== '__base__')
      style.templates.set(statement.name, templateOf(statement, dirname(file)));
  }
  return style;
}

function templateOf({ value, source }: { readonly value: string; readonly source: string }, folder: string): string {
  if (value === '') throw new ShoalError('parse', `parse error at ${source}: missing value`);
  return /^['"]/.test(value) ? value.slice(1, -1) : readText(resolve(folder, value));
}

function refuseOpenQuote({ value, source }: { readonly value: string; readonly source: string }): void {
  if (/^['"]/.test(value) && (value.length < 2 || value.at(0) !== value.at(-1)))
    throw new ShoalError('parse', `parse error at ${source}: unmatched quotes`);
}

function readText(file: string): string {
  try {
    return decodeUserFile(fs.readFileSync(file), file);
  } catch (error) {
    throw explainSystemError(error, file);
  }
}
