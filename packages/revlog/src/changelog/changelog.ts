import type { Rev } from '@shoal/core';
import type { RevlogHome } from '../revlog/home.ts';
import { Revlog } from '../revlog/revlog.ts';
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
