import { type Flag, type Flags, GLOBAL_FLAGS } from '@shoal/arguments';
import type { Config } from '@shoal/config';
import type { CommandEntry } from '@shoal/invocation';
import { type CommandNames, type CommandTarget, isShellAlias, readAlias } from '@shoal/routing';

export type NameKind = 'bookmarks' | 'branches' | 'tags';

export interface CandidateSources {
  readonly commands: CommandNames;
  readonly config: Config;
  /** Outside a clone there are none. */
  readonly names: (kind: NameKind) => Promise<readonly string[]>;
}

type CandidateKind = NameKind | 'commands' | 'paths' | 'shells' | 'when';

const REVISIONS: readonly CandidateKind[] = ['bookmarks', 'branches', 'tags'];

/** The commands whose operands are not files. */
const OPERANDS = new Map<string, readonly CandidateKind[]>([
  ...['export', 'heads', 'merge', 'phase', 'strip', 'update'].map((name) => [name, REVISIONS] as const),
  ...['incoming', 'outgoing', 'paths', 'pull', 'push'].map((name) => [name, ['paths']] as const),
  ['bookmarks', ['bookmarks']],
  ['branch', ['branches']],
  ['completion', ['shells']],
  ['help', ['commands']],
]);

/** What the last of `words` may become. With no candidates, the shell completes a file name. */
export async function completionCandidates(words: readonly string[], sources: CandidateSources): Promise<string[]> {
  const before = words.slice(0, -1);
  const typed = words.at(-1) ?? '';
  let flags: Flags = GLOBAL_FLAGS;
  let operands: readonly CandidateKind[] | undefined;
  let awaited: readonly CandidateKind[] | undefined;
  for (const word of before) {
    if (awaited) awaited = undefined;
    else if (word.startsWith('-')) awaited = valueAfter(word, flags);
    else if (!operands) {
      const entry = commandOf(sources.commands.candidates(word));
      flags = { ...flags, ...(await entry?.load())?.command.flags };
      operands = OPERANDS.get(entry?.names[0] ?? '') ?? [];
    }
  }
  const isFlag = !awaited && typed.startsWith('-');
  const options = isFlag
    ? Object.keys(flags).map((name) => `--${name}`)
    : await list(awaited ?? operands ?? ['commands'], sources);
  return [...new Set(options)].filter((option) => option.startsWith(typed)).sort();
}

/** Undoes what shells do to a command line: `--rev=x` is one word in zsh and three in bash, and quotes are still there. */
export function unquoteShellWords(words: readonly string[]): string[] {
  const apart = words.flatMap((word) => /^(--[\w-]+)=(.*)$/s.exec(word)?.slice(1) ?? word);
  const joined = apart.flatMap((word, index) => (word !== '=' ? word : index === apart.length - 1 ? '' : []));
  return joined.map((word) => word.replace(/\\(.)|["']/gs, '$1'));
}

export function commandOf([found, ...others]: readonly (readonly [string, CommandTarget])[]): CommandEntry | undefined {
  let target = others.length === 0 ? found?.[1] : undefined;
  while (target?.kind === 'alias' && !isShellAlias(target)) target = readAlias(target).target;
  return target?.kind === 'own' ? target.entry : undefined;
}

/** What must follow `word`, if it is a flag that takes a value. */
function valueAfter(word: string, flags: Flags): readonly CandidateKind[] | undefined {
  const isSpelled = ([name, { short }]: [string, Flag]) => word === `--${name}` || (short && word === `-${short}`);
  const [name, flag] = Object.entries(flags).find(isSpelled) ?? [];
  if (!flag?.value) return undefined;
  if (name === 'branch') return ['branches'];
  if (name === 'bookmark') return ['bookmarks'];
  if (flag.value === 'WHEN') return ['when'];
  return flag.value.includes('REV') ? REVISIONS : [];
}

async function list(kinds: readonly CandidateKind[], { commands, config, names }: CandidateSources): Promise<string[]> {
  const lists = kinds.map(async (kind) => {
    if (kind === 'commands') return commands.ownNames().filter((name) => !name.startsWith('debug'));
    if (kind === 'paths') return config.section('paths').flatMap(({ name }) => (name.includes(':') ? [] : name));
    if (kind === 'shells') return ['bash', 'fish', 'zsh'];
    return kind === 'when' ? ['always', 'auto', 'never'] : await names(kind);
  });
  return (await Promise.all(lists)).flat();
}
