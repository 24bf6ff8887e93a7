import { Args } from './parse.ts';

type EarlyName = 'config' | 'cwd' | 'repository';

const SPELLINGS = new Map<string, EarlyName>([
  ['--config', 'config'],
  ['--cwd', 'cwd'],
  ['--repository', 'repository'],
  ['--repo', 'repository'],
  ['-R', 'repository'],
]);

/** Picks out the flags that choose the settings. They are needed before it is known which other flags there are. */
export function earlyFlags(words: readonly string[]): Args<EarlyName> {
  const args = new Args<EarlyName>();
  const rest = words.values();
  for (const word of rest) {
    if (word === '--') break;
    const [, spelled = '', attached] = /^(-R|--\w+)(?:(?:(?<=^-R)|=)(.+))?$/s.exec(word) ?? [];
    const name = SPELLINGS.get(spelled);
    const value = name && (attached ?? rest.next().value);
    if (name && value !== undefined) args.texts.set(name, [...args.values(name), value]);
  }
  return args;
}
