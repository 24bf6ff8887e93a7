import { type Context, NULL_REV } from '@shoal/core';
import type { Repo } from '@shoal/repo';
import { editMessage, type NewChangeset, saveMessage } from '@shoal/rewrite';

/** Opens the editor on the message of a changeset that is about to be added. The answer is saved, in case that fails. */
export async function editDescription(
  repo: Repo,
  { parents, files, removed, user, description }: NewChangeset,
  purpose: string,
  context: Context,
): Promise<string> {
  const [manifest, paths] = [repo.manifest(parents[0]), files.map(({ path }) => path).sort()];
  const lists = {
    added: paths.filter((path) => !manifest.get(path)),
    modified: paths.filter((path) => manifest.get(path)),
    removed: removed.toSorted(),
  };
  const edited = await editMessage(
    repo,
    { ...lists, text: description, user, isMerge: parents[1] !== NULL_REV, purpose },
    context,
  );
  saveMessage(repo, edited);
  return edited;
}
