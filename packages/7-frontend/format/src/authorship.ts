import type { Node, Rev } from '@shoal/core';
import { commitDate, defaultUser } from '@shoal/history';
import type { Invocation } from '@shoal/invocation';
import { shortUser, strftime, Timestamp, WORKING_REV } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { WORKING_NODE } from '@shoal/select';

export interface Authorship {
  readonly node: Node;
  readonly user: string;
  readonly date: Timestamp;
  /** For plain output: the user is short unless `--verbose`, and the date is short with `--quiet`. */
  readonly shown: { readonly user: string; readonly date: string };
}

/** Who made a revision and when, for commands that say so on every line. Each changeset is read once. */
export function authorship({ terminal, context }: Invocation, repo: Repo): (rev: Rev) => Authorship {
  const known = new Map<Rev, Authorship>();
  const lookUp = (rev: Rev): Authorship => {
    const { user, date } =
      rev === WORKING_REV
        ? { user: defaultUser(repo.config, context), date: commitDate(repo.config) }
        : repo.store.changelog.read(rev);
    const shown = {
      user: terminal.verbose ? user : shortUser(user),
      date: strftime(date, terminal.quiet ? '%F' : undefined),
    };
    const node = rev === WORKING_REV ? WORKING_NODE : repo.store.changelog.node(rev);
    return { node, user, date: new Timestamp(date.seconds, date.offset), shown };
  };
  return (rev) => {
    const found = known.get(rev) ?? lookUp(rev);
    known.set(rev, found);
    return found;
  };
}
