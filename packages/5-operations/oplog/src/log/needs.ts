import type { FileKey, Rev } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { OperationLog } from './operation-log.ts';

/**
 * What gc keeps for the log: the revisions of stripped drafts, the changesets that those build on, and the ones that saved
 * edits belong to. A plain update between two changesets needs nothing, since their files can be fetched again.
 */
export function neededByLog(repo: Repo): { revs: Rev[]; files: FileKey[] } {
  const entries = [...new OperationLog(repo).entries()];
  const stripped = entries.flatMap(({ history }) => history?.stripped ?? []);
  const edited = entries.flatMap(({ working }) =>
    working?.files?.versions.before.some(([, { kind }]) => kind === 'contents') ? working.position.before.parents : [],
  );
  const nodes = new Set([...stripped.flatMap(({ bases }) => bases), ...edited]);
  return {
    revs: [...nodes].flatMap((node) => repo.store.changelog.find(node) ?? []).filter((rev) => rev >= 0),
    // A filelog's revisions went with their changesets, and are in the log's bundle.
    files: stripped.flatMap(({ files }) => files).filter(({ path }) => repo.files.isShallow(path)),
  };
}
