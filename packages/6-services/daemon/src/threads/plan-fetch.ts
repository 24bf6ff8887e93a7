import { type FileKey, silentContext } from '@shoal/core';
import { type PrefetchRequest, type Purpose, planPrefetch, recordPrefetch } from '@shoal/prefetch';
import { Repo, Resources, type ServedRepo } from '@shoal/repo';
import { encodeFileKeys } from '../protocol/keys.ts';
import type { CallingCommand } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';

export interface FetchRequest extends PrefetchRequest {
  /** The plan replaces the last one of this name, among those that gc keeps. */
  readonly name: string;
}

export interface FetchPlan {
  /** In the order in which to fetch them. A batch with no purpose is what it takes to plan, such as sparse profiles. */
  readonly batches: readonly { readonly purpose?: Purpose; readonly keys: string }[];
  /** If not, fetch the batches and ask again. */
  readonly isComplete: boolean;
  readonly warnings: readonly string[];
}

/** Chooses the files of a background job. It fetches nothing. */
export async function planFetch(caller: CallingCommand, request: FetchRequest): Promise<FetchPlan> {
  const warnings: string[] = [];
  using repo = new Repo(caller.root, configOf(caller), new OfflineResources(), (text) => warnings.push(text));
  const batches: FetchPlan['batches'][number][] = [];
  const planned: (readonly FileKey[])[] = [];
  let isComplete = true;
  try {
    for await (const { purpose, keys, isPartial } of planPrefetch(repo, request, silentContext())) {
      // Looking in the cache here spares the main thread. A revision with flags may still lack its LFS object.
      const wanted = [...repo.files.missing(keys), ...repo.files.flaggedRevisions(keys)];
      if (wanted.length > 0) batches.push({ purpose, keys: encodeFileKeys(wanted) });
      if (isPartial) isComplete = false;
      planned.push(keys);
    }
  } catch (error) {
    if (!(error instanceof FetchNeeded)) throw error;
    batches.push({ keys: encodeFileKeys(error.keys) });
    isComplete = false;
  }
  recordPrefetch(repo, request.name, planned.flat());
  return { batches, isComplete, warnings };
}

class FetchNeeded extends Error {
  constructor(readonly keys: readonly FileKey[]) {
    super();
  }
}

class OfflineResources extends Resources {
  /** Every fetch starts with a claim. */
  override claim(_: ServedRepo, keys: readonly FileKey[]): never {
    throw new FetchNeeded(keys);
  }
}
