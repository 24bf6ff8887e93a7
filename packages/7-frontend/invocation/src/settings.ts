import { type Config, type Environment, loadConfig, type ProcessEnvironment } from '@shoal/config';
import type { Context, ShoalEvent } from '@shoal/core';

/** These decide whether a repository's hgrc is trusted, and so must be known before it is read. */
const TRUST_SETTING = /^\s*(?:trusted\.|ui\.report_untrusted)/;

/**
 * The hgrc files of one command, each read once. Routing needs them first, for aliases, when it knows only the early
 * flags. The command then gets the same files, with the overrides of all its flags on top.
 */
export class CommandSettings {
  /** The settings outside any repository. */
  outside: Config;
  /** By root, with the messages from reading each that have not been printed yet. */
  private readonly repositories = new Map<string, { config: Config; readonly messages: ShoalEvent[] }>();
  private emit: Context['emit'] = () => {};

  constructor(
    env: Environment,
    cwd: string,
    private overrides: readonly string[],
  ) {
    this.outside = loadConfig({ env, cwd, overrides }, (event) => this.emit(event));
  }

  /**
   * The settings for the fully parsed flags, which report to `emit`. The files are read again only if those flags choose
   * them differently, as an abbreviated `--cwd` does.
   */
  static forCommand(
    early: CommandSettings | undefined,
    { env, cwd, overrides }: ProcessEnvironment & { readonly overrides: readonly string[] },
    emit: Context['emit'],
  ): CommandSettings {
    const settings = early?.extend(cwd, overrides) ?? new CommandSettings(env, cwd, overrides);
    settings.emit = emit;
    return settings;
  }

  /** The settings in the repository at `root`, or outside any if there is none. */
  in(root: string | undefined): Config {
    if (root === undefined) return this.outside;
    const { config, messages } = this.read(root);
    for (const message of messages.splice(0)) this.emit(message);
    return config;
  }

  /** Like `in`, but what there is to say about the files waits until the command itself asks for them. */
  quietlyIn(root: string | undefined): Config {
    return root === undefined ? this.outside : this.read(root).config;
  }

  private read(root: string): { config: Config; readonly messages: ShoalEvent[] } {
    const known = this.repositories.get(root);
    if (known) return known;
    const { emit } = this;
    const messages: ShoalEvent[] = [];
    this.emit = (event) => messages.push(event);
    try {
      const found = { config: this.outside.withRepository(root), messages };
      this.repositories.set(root, found);
      return found;
    } finally {
      this.emit = emit;
    }
  }

  private extend(cwd: string, overrides: readonly string[]): this | undefined {
    if (cwd !== this.outside.cwd || this.overrides.some((text, index) => text !== overrides[index])) return undefined;
    const more = overrides.slice(this.overrides.length);
    if (more.length === 0) return this;
    // Debugging reports an untrusted file even where that is turned off.
    const changesReport = (text: string) => text.startsWith('ui.debug') && !this.outside.get('ui.report_untrusted');
    if (more.some((text) => TRUST_SETTING.test(text) || changesReport(text))) return undefined;
    this.overrides = overrides;
    this.outside = this.outside.withOverrides(more);
    for (const repository of this.repositories.values()) repository.config = repository.config.withOverrides(more);
    return this;
  }
}
