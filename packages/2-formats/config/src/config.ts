import type { Stats } from 'node:fs';
import type { Context } from '@shoal/core';
import { type LocalEncoding, localEncoding } from './encoding.ts';
import { repositoryFiles, searchPath } from './environment/search-path.ts';
import { type Environment, homeFolder, type ProcessEnvironment } from './environment/variables.ts';
import { isExtensionEnabled } from './extensions.ts';
import { configError } from './hgrc/error.ts';
import type { ConfigItem } from './hgrc/parse.ts';
import { type ConfigLayer, type ConfigSections, mergeLayers } from './layer.ts';
import { loadLayer } from './load.ts';
import { environmentSettings, OVERRIDE_SOURCE, parseOverride } from './overrides.ts';
import { type NamedPath, resolvePath, unnamedPath } from './paths.ts';
import { isPlain } from './plain.ts';
import { expandScheme } from './schemes.ts';
import { OLDER_NAMES, SETTINGS, type SettingName, type SettingValues } from './settings/index.ts';
import { INVALID, parseBool } from './settings/types.ts';
import { ALWAYS_TRUSTED_SETTINGS, describeUntrusted } from './trust.ts';
import { TWEAKDEFAULTS_LAYER } from './tweakdefaults.ts';

export interface ConfigOptions extends ProcessEnvironment {
  /** `section.name=value`, as given to `--config`. */
  readonly overrides?: readonly string[] | undefined;
}

/** The parts of a `Config` that do not depend on the repository. */
interface Globals extends ProcessEnvironment {
  readonly files: readonly string[];
  readonly layers: readonly ConfigLayer[];
  readonly overrides: ConfigLayer;
  readonly emit: Context['emit'];
}

/** Reads the settings that hold outside any repository. `emit` also gets the warnings of `withRepository`. */
export function loadConfig({ env, cwd, overrides = [] }: ConfigOptions, emit: Context['emit']): Config {
  const { system, user } = searchPath({ env, cwd });
  const base = homeFolder(env);
  const load = (file: string) => loadLayer(file, { env, cwd, base, emit });
  return new Config({
    env,
    cwd,
    emit,
    files: [...system, ...user],
    layers: [...system.map(load), { changes: environmentSettings(env), base }, ...user.map(load)],
    overrides: { changes: overrides.map(parseOverride), base: cwd },
  });
}

/** An immutable snapshot of the settings, as they were when read. */
export class Config {
  /** The environment that was given to `loadConfig`. Pass it to any program that is started. */
  readonly env: Environment;
  /** The folder that the command runs in. */
  readonly cwd: string;
  /** The hgrc files that are read outside a repository, whether or not each exists. */
  readonly files: readonly string[];
  private readonly layers: readonly ConfigLayer[];
  private readonly sections: ConfigSections;
  /** The sections as they would be if untrusted files counted too. */
  private readonly withUntrusted: ConfigSections;
  private readonly warned = new Set<string>();
  private knownEncoding: LocalEncoding | undefined;

  constructor(
    private readonly globals: Globals,
    private readonly repository: readonly ConfigLayer[] = [],
  ) {
    this.env = globals.env;
    this.cwd = globals.cwd;
    this.files = globals.files;
    this.layers = [...globals.layers, ...repository, globals.overrides];
    this.sections = mergeLayers(this.layers);
    this.withUntrusted = repository.some(({ untrusted }) => untrusted)
      ? mergeLayers(this.layers.map(({ base, changes, untrusted }) => ({ base, changes: untrusted ?? changes })))
      : this.sections;
    const tweaks = parseBool(this.raw('ui', 'tweakdefaults') ?? '') === true && !this.isPlain('tweakdefaults');
    if (tweaks) this.sections = mergeLayers([TWEAKDEFAULTS_LAYER, ...this.layers]);
  }

  /**
   * The `--config` overrides in the form that `loadConfig` takes, so that another process can load the same settings.
   */
  get overrides(): string[] {
    const { changes } = this.globals.overrides;
    return changes.flatMap((change) =>
      change.kind === 'set' ? `${change.section}.${change.name}=${change.value}` : [],
    );
  }

  /** The settings in the repository at `root`, in place of any other repository's. Overrides still win. */
  withRepository(root: string): Config {
    const { env, cwd, emit } = this.globals;
    const layers: ConfigLayer[] = [];
    for (const file of repositoryFiles(root, env)) {
      const isTrusted = (owner: Stats) => new Config(this.globals, layers).trusts(file, owner);
      layers.push(loadLayer(file, { env, cwd, emit, base: root, isTrusted }));
    }
    return new Config(this.globals, layers);
  }

  /** These settings, with further `section.name=value` overrides on top. */
  withOverrides(more: readonly string[]): Config {
    const { overrides } = this.globals;
    const changes = [...overrides.changes, ...more.map(parseOverride)];
    return new Config({ ...this.globals, overrides: { ...overrides, changes } }, this.repository);
  }

  /** A setting from the table, parsed, or its default. */
  get<Name extends SettingName>(name: Name): SettingValues[Name] {
    const setting = SETTINGS[name];
    const older = OLDER_NAMES[name];
    const item = this.itemNamed(name) ?? (older === undefined ? undefined : this.itemNamed(older));
    if (!item) return setting.fallback(this.env);
    const value = setting.parse(item.value, this.globals);
    if (value !== INVALID) return value;
    const source = item.source === OVERRIDE_SOURCE ? undefined : item.source;
    throw configError(source, `${name} is not ${setting.type} ('${item.value}')`);
  }

  /** Any setting, as written. */
  raw(section: string, name: string): string | undefined {
    return this.item(section, name)?.value;
  }

  /** A section's items, in the order in which they were last set. */
  section(name: string): ConfigItem[] {
    return [...(this.sections.get(name)?.values() ?? [])];
  }

  /**
   * The names in a section whose values would differ if untrusted files counted. Those files' values must not be used.
   */
  untrustedNames(section: string): string[] {
    const items = [...(this.withUntrusted.get(section)?.values() ?? [])];
    return items.flatMap(({ name, value }) => (value === (this.raw(section, name) ?? '') ? [] : name));
  }

  /** Every item that is set, in the order of `hg config`. */
  items(withUntrusted = false): ConfigItem[] {
    const sections = withUntrusted ? this.withUntrusted : this.sections;
    return [...sections.keys()].sort().flatMap((name) => [...(sections.get(name)?.values() ?? [])]);
  }

  /** What a name in `[paths]` stands for: nothing if it is not set, and several locations if it has `multi-urls`. */
  paths(name: string): NamedPath[] {
    return resolvePath(name, this.sections.get('paths') ?? new Map(), this.env);
  }

  /** What a user means by `source`: a name in `[paths]`, or else a location. Warns once of each bad sub-option. */
  locate(source: string): NamedPath[] {
    const named = this.paths(source);
    const paths = named.length > 0 ? named : [unnamedPath(source, this.sections.get('paths') ?? new Map())];
    for (const text of paths.flatMap(({ warnings }) => warnings)) {
      if (!this.warned.has(text)) this.globals.emit({ kind: 'warning', text });
      this.warned.add(text);
    }
    return paths;
  }

  /** The location that a short URL from `[schemes]` stands for. Any other comes back as it is. */
  expandScheme(location: string): string {
    if (!isExtensionEnabled(this, 'schemes')) return location;
    return expandScheme(location, (scheme) => this.raw('schemes', scheme));
  }

  get encoding(): LocalEncoding {
    this.knownEncoding ??= localEncoding(this.env);
    return this.knownEncoding;
  }

  /** Whether `HGPLAIN` is in force, for a feature such as `progress` if one is named. */
  isPlain(feature?: string): boolean {
    return isPlain(this.env, feature);
  }

  /** Whether a file's owner is this user, or one whom `trusted.users` or `trusted.groups` names. */
  trustsOwner(owner: Stats): boolean {
    return describeUntrusted(owner, this.layers) === undefined;
  }

  private item(section: string, name: string): ConfigItem | undefined {
    return this.sections.get(section)?.get(name);
  }

  private itemNamed(name: string): ConfigItem | undefined {
    const dot = name.indexOf('.');
    const sections = ALWAYS_TRUSTED_SETTINGS.test(name) ? this.withUntrusted : this.sections;
    return sections.get(name.slice(0, dot))?.get(name.slice(dot + 1));
  }

  private trusts(file: string, owner: Stats): boolean {
    const untrustedOwner = describeUntrusted(owner, this.layers);
    if (untrustedOwner !== undefined && (this.get('ui.report_untrusted') || this.get('ui.debug'))) {
      this.globals.emit({ kind: 'warning', text: `not trusting file ${file} from untrusted ${untrustedOwner}` });
    }
    return untrustedOwner === undefined;
  }
}
