import type { Config } from '@shoal/config';
import type { Repo } from '@shoal/repo';
import type { Invocation } from '../invocation.ts';

export interface Finding {
  readonly detail: string;
  /** Makes it a problem. */
  readonly remedy?: string;
  /** Only for a repair that can lose nothing. */
  readonly fix?: () => unknown;
}

export interface Scene {
  readonly invocation: Invocation;
  /** With the clone's own settings, if there is one. */
  readonly config: Config;
  readonly root: string | undefined;
  /** `undefined` outside a clone, or in one that cannot be opened. */
  readonly repo: Repo | undefined;
}

export type Check = (scene: Scene) => Finding | Finding[] | Promise<Finding | Finding[]>;
