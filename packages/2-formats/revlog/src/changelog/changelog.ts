import type { Rev } from '@shoal/core';
import { Revlog } from '../revlog/revlog.ts';
import type { RevlogHome } from '../revlog/shared-state.ts';
import { type Changeset, parseChangeset } from './changeset.ts';

/** The revlog of changesets. It is a `Graph`, for `heads`, `ancestors` and the like. */
export class Changelog extends Revlog {
  constructor(home: RevlogHome) {
    super(home, '00changelog', 'changelog');
  }

  read(rev: Rev): Changeset {
    return parseChangeset(this.text(rev), `changeset ${rev}`);
  }
}
