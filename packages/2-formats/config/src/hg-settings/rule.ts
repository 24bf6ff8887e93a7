/** What shoal does about those of hg's settings that `SETTINGS` does not list. */
export interface SettingRule {
  /**
   * - `honoured`: shoal reads it, though not through the typed table.
   * - `no effect`: it cannot change what one of shoal's commands does.
   * - `warning`: the command runs without it, and says so.
   * - `handed over`: the command goes to hg. With no hg, it runs with a warning.
   */
  readonly verdict: 'honoured' | 'no effect' | 'warning' | 'handed over';
  /** By section, separated by blanks. `*` stands for any text. */
  readonly names: Readonly<Record<string, string>>;
  readonly reason: string;
  /** Separated by commas. `log --graph` is that command with that flag, and `serve !stdio` without. All, if left out. */
  readonly commands?: string;
  /** The values that ask for what shoal does anyway. So does an empty one, except in `[extensions]`. */
  readonly unless?: RegExp;
}

export const OFF = /^(?:0|no|false|off|never)$/i;
export const ON = /^(?:1|yes|true|on|always)$/i;

export function coversSetting({ names }: SettingRule, section: string, name: string): boolean {
  const patterns = Object.hasOwn(names, section) ? names[section]?.split(/\s+/) : undefined;
  return patterns?.some((pattern) => matches(pattern, name)) ?? false;
}

function matches(pattern: string, name: string): boolean {
  const [start = '', end] = pattern.split('*');
  return end === undefined ? name === start : name.startsWith(start) && name.endsWith(end);
}
