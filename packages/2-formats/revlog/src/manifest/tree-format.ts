/**
 * With tree manifests each folder has a revlog, `meta/<folder>/00manifest`, and the root keeps `00manifest`. A revision
 * has one line for each file and folder right in it, sorted by name:
 *
 *     <name>\0<node, hex>[x|l|t]\n          t marks a folder
 *
 * A repository that began with flat manifests still has those as revisions of the root.
 */
import {
  type FileFlag,
  isNode,
  NODE_HEX_SIZE,
  type Node,
  NULL_NODE,
  pathFromLatin1,
  pathToText,
  ShoalError,
} from '@shoal/core';

export interface TreeItem {
  readonly node: Node;
  readonly flag: FileFlag | typeof FOLDER_FLAG;
  /** The contents of a folder within a flat manifest. Such a folder has no revision of its own, so its node is null. */
  readonly inline?: Tree;
}

/** A folder's items. The key of a folder ends in `/`, so that keys sort as the paths below them do. */
export type Tree = Map<string, TreeItem>;

export const FOLDER_FLAG = 't';

/** `source` names the revision in errors. */
export function parseTree(text: Buffer, source: string): Tree {
  const corrupt = (problem: string) => new ShoalError('corrupt', `${source}: ${problem}`);
  const lines = text.toString('latin1').split('\n');
  if (lines.pop() !== '') throw corrupt('unterminated line');
  const root: Tree = new Map();
  for (const [index, line] of lines.entries()) {
    const split = line.indexOf('\0');
    const node = line.slice(split + 1, split + 1 + NODE_HEX_SIZE);
    const flag = line.slice(split + 1 + NODE_HEX_SIZE);
    if (split <= 0 || !isNode(node) || line[split - 1] === '/') throw corrupt(`line ${index + 1} is malformed`);
    if (flag !== '' && flag !== 'x' && flag !== 'l' && flag !== FOLDER_FLAG)
      throw corrupt(`unknown flag ${JSON.stringify(flag)}`);
    const start = line.lastIndexOf('/', split) + 1;
    const tree =
      start === 0
        ? root
        : line
            .slice(0, start - 1)
            .split('/')
            .reduce(inlineFolder, root);
    const key = line.slice(start, split) + (flag === FOLDER_FLAG ? '/' : '');
    if (tree.has(key)) throw corrupt(`'${pathToText(pathFromLatin1(key))}' is listed twice`);
    tree.set(key, { node, flag });
  }
  return root;
}

function inlineFolder(tree: Tree, name: string): Tree {
  const inline = tree.get(`${name}/`)?.inline ?? new Map();
  tree.set(`${name}/`, { node: NULL_NODE, flag: FOLDER_FLAG, inline });
  return inline;
}

export function encodeTree(tree: Tree): Buffer {
  // NUL sorts before any byte of a name, so whole lines sort as their names do.
  const lines = [...tree].map(([key, { node, flag }]) => `${nameOfTreeKey(key)}\0${node}${flag}\n`);
  return Buffer.from(lines.sort().join(''), 'latin1');
}

export function nameOfTreeKey(key: string): string {
  return key.endsWith('/') ? key.slice(0, -1) : key;
}
