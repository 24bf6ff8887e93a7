/** A changeset's user, date and description, as hg would record them. */
import { hostname } from 'node:os';
import type { Config } from '@shoal/config';
import { asLatin1, type Context, ShoalError, userName } from '@shoal/core';
import { parseZonedDate } from '@shoal/query';
import type { ChangesetDate } from '@shoal/revlog';

/** Only ASCII counts as white space, since hg trims bytes. */
const BLANKS = ' \t\n\v\f\r';

export function trimBlanks(text: string): string {
  let start = 0;
  while (start < text.length && BLANKS.includes(text.charAt(start))) start++;
  return trimEnd(text.slice(start));
}

function trimEnd(text: string): string {
  let end = text.length;
  while (end > 0 && BLANKS.includes(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}

/** Removes white space from the ends of lines, and empty lines from the start and the end. */
export function normalizeDescription(text: string): string {
  return trimEnd(
    text
      .split(/\r\n|\n|\r/)
      .map(trimEnd)
      .join('\n')
      .replace(/^\n+/, ''),
  );
}

export function normalizeUser(written: string): string {
  const user = trimBlanks(written);
  if (user === '') throw new ShoalError('input', 'empty username');
  if (user.includes('\n'))
    throw new ShoalError('input', `username '${user.replaceAll('\n', '\\n')}' contains a newline`);
  return user;
}

/** The author of a commit that is given none. */
export function defaultUser(config: Config, context: Pick<Context, 'emit'>): string {
  const { env } = config;
  const configured = (config.raw('ui', 'username') ?? config.raw('ui', 'user'))?.replace(
    /\$(?:(\w+)|\{([^}]*)\})/g,
    (written, bare?: string, braced?: string) => {
      const name = bare ?? braced ?? '';
      return (Object.hasOwn(env, name) ? env[name] : undefined) ?? written;
    },
  );
  const user = env.HGUSER ?? configured ?? env.EMAIL ?? guessUser(config, context);
  if (user) return asLatin1(config.encoding.fromLocal(user));
  throw new ShoalError('input', 'no username supplied', {
    hint: 'set ui.username in ~/.hgrc, or use --user',
    // hg asks for the name.
    hgFeature: config.get('ui.askusername') && configured === undefined ? 'ui.askusername' : undefined,
  });
}

function guessUser(config: Config, context: Pick<Context, 'emit'>): string | undefined {
  if (config.get('ui.askusername')) return undefined;
  const { env } = config;
  const login = env.LOGNAME || env.USER || userName(process.getuid?.() ?? 0);
  if (!login) return undefined;
  const user = `${login}@${hostname()}`;
  context.emit({ kind: 'warning', text: `no username found, using '${user}' instead` });
  return user;
}

/** The date that `--date` names, or without it the present. */
export function commitDate(config: Config, written?: string): ChangesetDate {
  return parseZonedDate(written || config.get('devel.default-date') || 'now', Math.floor(Date.now() / 1000));
}
