import type { Config } from '../config.ts';
import { coversSetting, type SettingRule } from './rule.ts';
import { UNSUPPORTED_SETTINGS } from './unsupported.ts';

export interface UnsupportedSetting {
  readonly key: string;
  readonly rule: SettingRule;
}

/** The settings that are set, and that ask for something that shoal lacks. */
export function unsupportedSettings(config: Config): UnsupportedSetting[] {
  const ignored = config.get('shoal.ignoredsettings');
  return UNSUPPORTED_SETTINGS.flatMap((rule) =>
    Object.keys(rule.names).flatMap((section) =>
      config.section(section).flatMap(({ name, value }) => {
        const isExtension = section === 'extensions';
        const isSet = isExtension ? !value.startsWith('!') : value !== '' && !rule.unless?.test(value);
        const key = `${section}.${isExtension ? name.replace(/^hgext[./]/, '') : name}`;
        return isSet && coversSetting(rule, section, key.slice(section.length + 1)) && !ignored.includes(key)
          ? { key, rule }
          : [];
      }),
    ),
  );
}

export function appliesToCommand(
  { commands }: SettingRule,
  command: string,
  isGiven: (flag: string) => boolean,
): boolean {
  const fits = (entry: string) => {
    const [name, ...flags] = entry.trim().split(' ');
    return name === command && flags.every((flag) => isGiven(flag.replace(/^(?:--|!)/, '')) !== flag.startsWith('!'));
  };
  return commands?.split(',').some(fits) ?? true;
}
