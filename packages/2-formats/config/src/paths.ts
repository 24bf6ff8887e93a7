/**
 * The `[paths]` section names other repositories:
 *
 *     name = URL, folder, or path://other-name
 *     name:option = value
 *     *:option = value for every name
 */
import { isAbsolute, resolve } from 'node:path';
import { type Environment, expandPath } from './environment/variables.ts';
import { configError } from './hgrc/error.ts';
import { parseList } from './hgrc/list.ts';
import type { LayeredItem } from './layer.ts';
import { INVALID, parseBool } from './settings/types.ts';

export interface NamedPath {
  readonly name: string;
  /** A URL or an absolute folder, with any `#branch` still on it. */
  readonly location: string;
  /** Sub-options such as `pushurl`, as hg shows them. */
  readonly options: ReadonlyMap<string, string>;
  /** Where a push goes: `pushurl` with the `#branch` of `location`, or else `location`. */
  readonly pushLocation: string;
  /** What is wrong with the sub-options. */
  readonly warnings: readonly string[];
}

type WrittenPath = Pick<NamedPath, 'name' | 'location' | 'options'>;

type PathItems = ReadonlyMap<string, LayeredItem>;

const SCHEME = /^[a-zA-Z0-9+.-]+:/;
const BRANCH = /#.*/s;
const CHOICES = {
  'bookmarks.mode': ['default', 'mirror', 'ignore'],
  'pulled-delta-reuse-policy': ['default', 'try-base', 'no-reuse', 'forced'],
};
const REFERENCE = /^path:\/\/([^#]*)(#.*)?$/s;

/** What `name` stands for: nothing if it is not set, and several locations if it has `multi-urls`. */
export function resolvePath(name: string, items: PathItems, env: Environment): NamedPath[] {
  const shared = optionsOf('*', items);
  return readPath(name, items, env)
    .flatMap((path) => followReference(path, items, env))
    .map((path) => checkOptions({ ...path, options: new Map([...shared, ...path.options]) }));
}

/** A location that has no name in `[paths]` still has the options that are set for `*`. */
export function unnamedPath(location: string, items: PathItems): NamedPath {
  return checkOptions({ name: '*', location, options: optionsOf('*', items) });
}

function checkOptions({ name, location, options: written }: WrittenPath): NamedPath {
  const options = new Map(written);
  const warnings: string[] = [];
  for (const [option, choices] of Object.entries(CHOICES)) {
    const value = options.get(option) ?? 'default';
    if (value === 'default') options.delete(option);
    if (!choices.includes(value)) warnings.push(`(paths.${name}:${option} has unknown value: "${value}")`);
  }
  const multiple = options.get('multi-urls');
  if (multiple !== undefined) {
    if (parseBool(multiple) === INVALID) warnings.push(`(paths.${name}:multi-urls not a boolean; ignoring)`);
    options.set('multi-urls', parseBool(multiple) === true ? 'yes' : 'no');
  }
  const pushurl = options.get('pushurl');
  if (pushurl === undefined || !SCHEME.test(pushurl)) {
    if (pushurl !== undefined) warnings.push(`(paths.${name}:pushurl not a URL; ignoring: "${pushurl}")`);
    options.delete('pushurl');
    return { name, location, options, pushLocation: location, warnings };
  }
  if (BRANCH.test(pushurl)) warnings.push(`("#fragment" in paths.${name}:pushurl not supported; ignoring)`);
  const bare = pushurl.replace(BRANCH, '');
  options.set('pushurl', bare);
  return { name, location, options, pushLocation: bare + (BRANCH.exec(location)?.[0] ?? ''), warnings };
}

function readPath(name: string, items: PathItems, env: Environment): WrittenPath[] {
  const item = name.includes(':') ? undefined : items.get(name);
  if (!item?.value) return [];
  const options = optionsOf(name, items);
  const written = parseBool(options.get('multi-urls') ?? '') === true ? parseList(item.value) : [item.value];
  return written.map((text) => {
    // Old versions of hg needed a percent sign doubled.
    const location = expandPath(text.replaceAll('%%', '%'), env);
    return {
      name,
      location: SCHEME.test(location) || isAbsolute(location) ? location : resolve(item.base, location),
      options,
    };
  });
}

function optionsOf(name: string, items: PathItems): Map<string, string> {
  const prefix = `${name}:`;
  const own = [...items.values()].filter((item) => item.name.startsWith(prefix));
  return new Map(own.map((item) => [item.name.slice(prefix.length), item.value]));
}

function followReference(path: WrittenPath, items: PathItems, env: Environment): WrittenPath[] {
  const [, other, branch] = REFERENCE.exec(path.location) ?? [];
  if (other === undefined) return [path];
  const refuse = (reason: string) =>
    configError(items.get(path.name)?.source, `cannot use \`${path.location}\`, "${other}" ${reason}`);
  const targets = readPath(other, items, env);
  if (targets.length === 0) throw refuse('is not a known path');
  return targets.map(({ location, options }) => {
    if (REFERENCE.test(location)) throw refuse('is also defined as a `path://`');
    return {
      name: path.name,
      location: branch === undefined ? location : location.replace(/#[^#]*$/, '') + branch,
      options: new Map([...options, ...path.options]),
    };
  });
}
