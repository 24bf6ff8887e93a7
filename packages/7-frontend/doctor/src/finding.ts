import type { Config } from '@shoal/config';
import type { Invocation } from '@shoal/invocation';
import type { Repo } from '@shoal/repo';

export interface Finding {
  readonly detail: string;
  /** What the user should do. A finding that has a remedy is a problem. */
  readonly remedy?: string;
  /** What `--fix` does. Give one only if it can lose no data. */
  readonly fix?: () => unknown;
}

export interface CheckSubject {
  readonly invocation: Invocation;
  /** With the clone's own settings, if there is one. */
  readonly config: Config;
  readonly root: string | undefined;
  /** `undefined` outside a clone, or in one that cannot be opened. */
  readonly repo: Repo | undefined;
}

export type Check = (subject: CheckSubject) => Finding | Finding[] | Promise<Finding | Finding[]>;
