import type { Node, Rev } from '@shoal/core';
import type { Invocation } from '@shoal/invocation';
import { shortUser, strftime, Timestamp } from '@shoal/query';
import type { Repo } from '@shoal/repo';
import { openLog } from './templates.ts';

export interface Authorship {
  readonly node: Node;
  readonly user: string;
  readonly date: Timestamp;
  /** For plain output: the user is short unless `--verbose`, and the date is short with `--quiet`. */
  readonly shown: { readonly user: string; readonly date: string };
}

/** Who made a revision and when, for commands that say so on every line. Each changeset is read once. */
export function authorship(invocation: Invocation, repo: Repo): (rev: Rev) => Authorship {
  const { terminal, args } = invocation;
  const log = openLog(invocation, repo, args.value('template'));
  const known = new Map<Rev, Authorship>();
  const lookUp = (rev: Rev): Authorship => {
    const { user, date } = log.changeset(rev);
    const shown = {
      user: terminal.verbose ? user : shortUser(user),
      date: strftime(date, terminal.quiet ? '%F' : undefined),
    };
    return { node: log.node(rev), user, date: new Timestamp(date.seconds, date.offset), shown };
  };
  return (rev) => {
    const found = known.get(rev) ?? lookUp(rev);
    known.set(rev, found);
    return found;
  };
}
