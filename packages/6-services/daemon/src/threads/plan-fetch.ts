import { type FileKey, silentContext } from '@shoal/core';
import { backgroundFiles, incomingFiles } from '@shoal/exchange';
import { type IncomingData, Repo, Resources, type ServedRepo } from '@shoal/repo';
import { encodeFileKeys } from '../protocol/keys.ts';
import type { CallingCommand } from '../protocol/requests.ts';
import { configOf } from '../protocol/settings.ts';

export interface FetchPlan {
  readonly keys: string;
  /** If not, `keys` are what it takes to choose the files, such as sparse profiles and tags. Fetch them and ask again. */
  readonly isComplete: boolean;
  readonly warnings: readonly string[];
}

/** Chooses the files of a poll that brought `incoming`, or else those of a background prefetch. It fetches nothing. */
export async function planFetch(caller: CallingCommand, incoming: IncomingData | undefined): Promise<FetchPlan> {
  const warnings: string[] = [];
  using repo = new Repo(caller.root, configOf(caller), new OfflineResources(), (text) => warnings.push(text));
  try {
    const keys = await (incoming
      ? incomingFiles(repo, incoming, silentContext())
      : backgroundFiles(repo, silentContext()));
    return { keys: encodeFileKeys(keys), isComplete: true, warnings };
  } catch (error) {
    if (!(error instanceof FetchNeeded)) throw error;
    return { keys: encodeFileKeys(error.keys), isComplete: false, warnings };
  }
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
