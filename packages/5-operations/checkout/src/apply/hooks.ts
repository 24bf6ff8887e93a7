import { type Context, shortNode } from '@shoal/core';
import { type Repo, runHooks } from '@shoal/repo';
import { addsParent, type UpdateRequest } from '../plan/request.ts';

export function runPreupdateHook(repo: Repo, request: UpdateRequest, context: Context): Promise<void> {
  return runHooks(repo, 'preupdate', newParents(repo, request), context);
}

export function runUpdateHook(repo: Repo, request: UpdateRequest, unresolved: number, context: Context): Promise<void> {
  return runHooks(repo, 'update', { ...newParents(repo, request), error: unresolved }, context);
}

function newParents(repo: Repo, request: UpdateRequest): { parent1: string; parent2: string } {
  const { changelog } = repo.store;
  const [parent, other] = [
    shortNode(changelog.node(repo.workingParents()[0])),
    shortNode(changelog.node(request.other)),
  ];
  return addsParent(request) ? { parent1: parent, parent2: other } : { parent1: other, parent2: '' };
}
