import { type Context, type Node, NULL_NODE, type RepoPath, readIfExists } from '@shoal/core';
import { applyDelta } from '@shoal/delta';
import type { Repo } from '@shoal/repo';
import { parseChangeset } from '@shoal/revlog';
import { readBundleFile } from '@shoal/wire';

/** The files that the last changeset of a bundle changes, and those of its others that the clone lacks. It applies nothing. */
export async function filesChangedInBundle(repo: Repo, file: string, context: Context): Promise<RepoPath[]> {
  const texts = await changesetsInBundle(repo, file, context);
  const wanted = [...texts].filter(([node], index) => index === texts.size - 1 || !repo.store.changelog.has(node));
  return wanted.flatMap(([, text]) => parseChangeset(text, file).files);
}

/** The text of each changeset of a bundle, in its order. */
export async function changesetsInBundle(repo: Repo, file: string, context: Context): Promise<Map<Node, Buffer>> {
  const { changelog } = repo.store;
  const bytes = readIfExists(file);
  const texts = new Map<Node, Buffer>();
  for await (const part of bytes ? readBundleFile(bytes, file, context) : []) {
    if (part.type !== 'changegroup') continue;
    for await (const section of part.sections) {
      if (section.kind !== 'changelog') continue;
      for await (const { node, base, delta } of section.deltas) {
        const baseText =
          base === NULL_NODE ? Buffer.alloc(0) : (texts.get(base) ?? changelog.text(changelog.rev(base)));
        texts.set(node, applyDelta(baseText, delta, file));
      }
    }
  }
  return texts;
}
