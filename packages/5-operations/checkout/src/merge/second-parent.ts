import { NULL_NODE } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { setParents } from '../apply/dirstate-recorder.ts';

/** A graft that is killed during a merge tool leaves the grafted changeset as the second parent. */
export function dropSecondParent(repo: Repo): void {
  if (repo.dirstate.parents()[1] === NULL_NODE) return;
  const dirstate = repo.dirstate.read();
  setParents(dirstate, dirstate.p1, NULL_NODE, repo.manifest(repo.workingParents()[0]));
  repo.dirstate.write(dirstate);
}
