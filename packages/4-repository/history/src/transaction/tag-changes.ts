/**
 * `experimental.hook-track-tags`: `.hg/changes/tags.changes` tells hooks how a transaction changed the global tags. Its
 * lines are `<action> <hex node> <name>`, sorted by name. `+A` adds a tag, `-R` removes one, and `-M` and `+M` move one.
 */

import fs from 'node:fs';
import { join } from 'node:path';
import { type Context, encodeText, type FileKey, type Node, NULL_NODE, writeAtomically } from '@shoal/core';
import { readFiles } from '@shoal/files';
import type { Repo } from '@shoal/repo';
import { globalTags, tagFiles } from '../names/tags.ts';
import { RepoView } from '../view/repo-view.ts';

/** Returns a function that writes the file if tags have changed since, and says whether they have. */
export function watchTags(repo: Repo, context: Context): () => Promise<boolean> {
  if (!repo.config.get('experimental.hook-track-tags')) return async () => false;
  const tagsIn = async (keys: readonly FileKey[]) => {
    const texts: Buffer[] = [];
    for await (const [, text] of readFiles(repo, keys, context)) texts.push(text);
    return globalTags(texts);
  };
  const oldFiles = tagFiles(new RepoView(repo, 'all'));
  return async () => {
    const newFiles = tagFiles(new RepoView(repo, 'all'));
    if (newFiles.map(({ node }) => node).join() === oldFiles.map(({ node }) => node).join()) return false;
    const lines = changeLines(await tagsIn(oldFiles), await tagsIn(newFiles));
    if (lines.length === 0) return false;
    const folder = join(repo.layout.hg, 'changes');
    fs.mkdirSync(folder, { recursive: true });
    writeAtomically(join(folder, 'tags.changes'), encodeText(lines.join('')));
    return true;
  };
}

function changeLines(before: ReadonlyMap<string, Node>, after: ReadonlyMap<string, Node>): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((name) => {
    const [from, to] = [before.get(name) ?? NULL_NODE, after.get(name) ?? NULL_NODE];
    if (from === to) return [];
    if (from === NULL_NODE) return `+A ${to} ${name}\n`;
    return to === NULL_NODE ? `-R ${from} ${name}\n` : [`-M ${from} ${name}\n`, `+M ${to} ${name}\n`];
  });
}
