/**
 * `.hgtags` and `.hg/localtags` have lines `<hex node> <name>`. A later line moves the tag, and the null node removes it.
 * Every head's `.hgtags` counts.
 */

import { join } from 'node:path';
import {
  asLatin1,
  decodeUserFile,
  encodeText,
  type FileKey,
  fileContents,
  isNode,
  type Node,
  NULL_NODE,
  NULL_REV,
  pathFromText,
  type Rev,
  readIfExists,
} from '@shoal/core';
import { DerivedFile, linesOf, type Repo, splitLine } from '@shoal/repo';
import type { Changelog } from '@shoal/revlog';
import { LOCAL_TAGS_FILE } from '../view/hidden.ts';
import type { RepoView } from '../view/repo-view.ts';

export const TAGS_FILE = pathFromText('.hgtags');

/** Each head with the node of its `.hgtags`, which saves reading its manifest. */
const TAGS_OF_HEADS = new DerivedFile<(readonly [head: Node, tags: Node | null])[]>('tag-files', 1);

/** Beyond this many changesets, reading the head's manifest is quicker than walking back. */
const MAX_STEPS_BACK = 256;

/** Where a tag is, and where it was before. */
interface TagHistory {
  readonly node: Node;
  readonly earlier: readonly Node[];
}

/** The revisions of `.hgtags` that define the tags, from the oldest head to the newest. */
export function tagFiles(view: RepoView): FileKey[] {
  const { repo } = view;
  const { changelog } = repo.store;
  if (!repo.narrowScope.matches(TAGS_FILE)) return [];
  const known = new Map(TAGS_OF_HEADS.read(repo.layout));
  const rows = view.heads().map((rev) => {
    const head = changelog.node(rev);
    const source = changelog.node(withSameTags(repo.store.changelog, rev, known));
    const tags = known.has(source) ? known.get(source) : repo.manifest(rev).get(TAGS_FILE)?.node;
    return [head, tags ?? null] as const;
  });
  if (rows.some(([head]) => !known.has(head))) TAGS_OF_HEADS.write(repo.layout, rows);
  return [...new Set(rows.flatMap(([, node]) => node ?? []))].map((node) => ({ path: TAGS_FILE, node }));
}

/**
 * Walks back from `head` towards a changeset in `known`, through changesets that do not touch `.hgtags`. A merge ends
 * the walk, since it does not list a file that it takes from its second parent.
 */
function withSameTags(changelog: Changelog, head: Rev, known: ReadonlyMap<Node, unknown>): Rev {
  let rev = head;
  for (let left = known.size > 0 ? MAX_STEPS_BACK : 0; left > 0 && !known.has(changelog.node(rev)); left--) {
    const [p1, p2] = changelog.parents(rev);
    if (p1 === NULL_REV || p2 !== NULL_REV || changelog.read(rev).files.includes(TAGS_FILE)) break;
    rev = p1;
  }
  return rev;
}

export interface Tag {
  readonly name: string;
  readonly node: Node;
  readonly isLocal: boolean;
}

/**
 * The tags as the files list them, given the stored texts of `tagFiles`. Nodes are not looked up, so some may be
 * unknown to the changelog.
 */
export function declaredTags(repo: Repo, texts: readonly Buffer[]): Tag[] {
  const local = parseTags(tagLines(readIfExists(join(repo.layout.hg, LOCAL_TAGS_FILE))));
  const nodes = combineFiles([...texts.map(parseStoredTags), local]);
  return [...nodes].map(([name, node]) => ({ name, node, isLocal: local.get(name)?.node === node }));
}

/** As `declaredTags`, without the local ones. A removed tag has the null node. */
export function globalTags(texts: readonly Buffer[]): Map<string, Node> {
  return combineFiles(texts.map(parseStoredTags));
}

function parseStoredTags(text: Buffer): Map<string, TagHistory> {
  return parseTags(tagLines(fileContents(text)));
}

function combineFiles(files: readonly ReadonlyMap<string, TagHistory>[]): Map<string, Node> {
  const histories = new Map<string, TagHistory>();
  for (const file of files) for (const [name, newer] of file) histories.set(name, combine(histories.get(name), newer));
  return new Map([...histories].map(([name, { node }]) => [name, node]));
}

/** All tags, `tip` too, given the stored texts of `tagFiles`. */
export function resolveTags(view: RepoView, texts: readonly Buffer[]): Map<string, Rev> {
  const tags = new Map<string, Rev>();
  for (const { name, node } of declaredTags(view.repo, texts)) {
    const rev = view.find(node) ?? NULL_REV;
    if (rev !== NULL_REV) tags.set(name, rev);
  }
  return tags.set('tip', view.tip);
}

/** As `resolveTags` without `tip`, but only the tag that is asked for is looked up in the changelog. */
export function tagFinder(view: RepoView, texts: readonly Buffer[]): Pick<ReadonlyMap<string, Rev>, 'get'> {
  const nodes = new Map(declaredTags(view.repo, texts).map(({ name, node }) => [name, node]));
  return {
    get(name) {
      const node = nodes.get(name) ?? NULL_NODE;
      return node === NULL_NODE ? undefined : view.find(node);
    },
  };
}

/** Whether each tag was last set or removed in `.hgtags` or in `localtags`. Removed tags are included. */
export function tagScopes(repo: Repo, texts: readonly Buffer[]): Map<string, 'global' | 'local'> {
  const namesIn = (lines: readonly string[]) => [...parseTags(lines).keys()];
  return new Map([
    ...texts.flatMap((text) => namesIn(tagLines(fileContents(text)))).map((name) => [name, 'global'] as const),
    ...namesIn(tagLines(readIfExists(join(repo.layout.hg, LOCAL_TAGS_FILE)))).map((name) => [name, 'local'] as const),
  ]);
}

/**
 * Converts a tags file to UTF-8. People edit these files by hand, and a committed one cannot be repaired, so a bad
 * encoding must not stop a command.
 */
export function tagsAsUtf8(bytes: Buffer): Buffer {
  const isUtf16 = /^(fffe|feff)/.test(bytes.toString('hex', 0, 2));
  return encodeText(asLatin1(decodeUserFile(isUtf16 ? bytes.subarray(0, bytes.length & ~1) : bytes, 'tags')));
}

function tagLines(bytes: Buffer | undefined): string[] {
  return linesOf(bytes && tagsAsUtf8(bytes));
}

function parseTags(lines: readonly string[]): Map<string, TagHistory> {
  const tags = new Map<string, TagHistory>();
  for (const [digits, rest] of lines.map(splitLine)) {
    const [node, name] = [digits.toLowerCase(), rest.trimStart()];
    const before = tags.get(name);
    if (isNode(node) && name !== '') tags.set(name, { node, earlier: before ? [...before.earlier, before.node] : [] });
  }
  return tags;
}

/**
 * Merges what two heads say of a tag. The newer head wins, unless the older one has moved the tag away from the newer
 * one's node. If each has moved it away from the other's, the longer history wins.
 */
function combine(older: TagHistory | undefined, newer: TagHistory): TagHistory {
  if (!older) return newer;
  const movedOn = older.earlier.includes(newer.node);
  const movedBack = newer.earlier.includes(older.node) && newer.earlier.length >= older.earlier.length;
  return {
    node: movedOn && !movedBack ? older.node : newer.node,
    earlier: [...newer.earlier, ...older.earlier.filter((node) => !newer.earlier.includes(node))],
  };
}
