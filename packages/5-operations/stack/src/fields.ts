import { commitDate } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Changeset } from '@shoal/revlog';
import type { NewChangeset } from '@shoal/rewrite';

/** What the user gave to replace a changeset's own. */
export interface FieldOptions {
  readonly message?: string | undefined;
  readonly user?: string | undefined;
  /** As it was typed. */
  readonly date?: string | undefined;
  /** For the obsolescence marker. */
  readonly note?: string | undefined;
}

/** The fields of a changeset that takes the place of `old`. */
export function fieldsAfter(
  { config }: Repo,
  old: Changeset,
  options: FieldOptions,
): Pick<NewChangeset, 'user' | 'date' | 'description' | 'extra'> {
  const date = options.date ?? (config.get('rewrite.update-timestamp') ? 'now' : undefined);
  return {
    user: options.user ?? old.user,
    date: date === undefined ? old.date : commitDate(config, date),
    description: options.message ?? old.description,
    extra: new Map([...old.extra, ['branch', old.branch]]),
  };
}
