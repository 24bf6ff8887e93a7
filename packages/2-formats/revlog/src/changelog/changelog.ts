import type { Rev } from '@shoal/core';
import { Revlog } from '../revlog/revlog.ts';
import type { SharedRevlogState } from '../revlog/shared-revlog-state.ts';
import { type Changeset, parseChangeset } from './changeset.ts';

/** The revlog of changesets. It is a `Graph`, for `heads`, `ancestors` and the like. */
export class Changelog extends Revlog {
  constructor(shared: SharedRevlogState) {
    super(shared, '00changelog', 'changelog');
  }

  read(rev: Rev): Changeset {
    return parseChangeset(this.text(rev), `changeset ${rev}`);
  }
}
