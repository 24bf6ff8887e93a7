import { type Config, parseBool, parseList } from '@shoal/config';
import { ShoalError } from '@shoal/core';

type Section = 'merge-tools' | 'partial-merge-tools';

/** The settings `NAME.key` of one tool. */
export class ToolSettings {
  constructor(
    private readonly config: Config,
    private readonly section: Section,
    readonly name: string,
  ) {}

  /** Every tool that `section` mentions. */
  static all(config: Config, section: Section): ToolSettings[] {
    const names = new Set(config.section(section).map(({ name }) => name.replace(/\..*/s, '')));
    return [...names].map((name) => new ToolSettings(config, section, name));
  }

  text(key: string): string | undefined {
    return this.config.raw(this.section, `${this.name}.${key}`);
  }

  list(key: string): readonly string[] {
    return parseList(this.text(key) ?? '');
  }

  flag(key: string, fallback = false): boolean {
    const text = this.text(key);
    const value = text === undefined ? fallback : parseBool(text);
    if (typeof value !== 'boolean') throw this.invalid(key, 'a boolean');
    return value;
  }

  integer(key: string): number {
    const text = this.text(key) ?? '0';
    if (!/^[-+]?\d+$/.test(text)) throw this.invalid(key, 'a valid integer');
    return Number(text);
  }

  private invalid(key: string, type: string): ShoalError {
    return new ShoalError('config', `${this.section}.${this.name}.${key} is not ${type} ('${this.text(key)}')`);
  }
}

/** By `rank`, and then by name. */
export function sortTools(tools: readonly ToolSettings[], rank: (tool: ToolSettings) => number): ToolSettings[] {
  return [...tools].sort((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1));
}
