/**
 * A nodemap's data is a trie over the hex digits of nodes, in blocks of 16 big-endian integers of 4 bytes. The last block is
 * the root. A value is -1 for nothing, the number of a block, or -(revision + 2).
 */
import { type Node, type Rev, ShoalError, toRev } from '@shoal/core';

export interface NodeList {
  readonly length: number;
  node(rev: Rev): Node;
}

const SLOTS = 16;
const SLOT_SIZE = 4;
export const BLOCK_SIZE = SLOTS * SLOT_SIZE;
const NOTHING = -1;

/** A block that is still to be written. Its slots hold such blocks, or stored values. */
type Block = (Block | number)[];

/** Turns a revision into its value, and a value into its revision. */
const flip = (value: number) => -2 - value;
const digitOf = (node: Node, depth: number) => Number.parseInt(node.charAt(depth), SLOTS);

/** A stored trie with additions. Blocks never change: one that gains a node is copied, and so are those above it. */
export class NodeTrie {
  /** How many stored blocks have been copied. */
  replaced = 0;
  private readonly root: Block;

  constructor(
    private readonly nodes: NodeList,
    private readonly storedCount = 0,
    private readonly readBlock: (index: number) => Buffer = () => Buffer.alloc(0),
  ) {
    this.root = storedCount > 0 ? this.copyOf(storedCount - 1) : emptyBlock();
  }

  /** Throws a `corrupt` error if a stored block on the way is damaged. */
  add(rev: Rev): void {
    const node = this.nodes.node(rev);
    for (let [block, depth] = [this.root, 0]; depth < node.length; depth++) {
      const digit = digitOf(node, depth);
      const slot = block[digit] ?? NOTHING;
      if (slot === NOTHING || slot === flip(rev)) {
        block[digit] = flip(rev);
        return;
      }
      const below =
        typeof slot !== 'number' ? slot : slot >= 0 ? this.copyOf(slot) : this.pushDown(slot, node, depth + 1);
      block[digit] = below;
      block = below;
    }
    throw damaged();
  }

  find(node: Node): Rev | undefined {
    let slot: Block | number = this.root;
    for (let depth = 0; depth < node.length && (typeof slot !== 'number' || slot >= 0); depth++) {
      const digit = digitOf(node, depth);
      slot = typeof slot === 'number' ? this.stored(slot).readInt32BE(digit * SLOT_SIZE) : (slot[digit] ?? NOTHING);
    }
    return typeof slot === 'number' && slot < NOTHING ? toRev(flip(slot)) : undefined;
  }

  /** The blocks to append, each after those that it points to. */
  encode(): Buffer {
    const values: number[] = [];
    const write = (block: Block): number => {
      values.push(...block.map((slot) => (typeof slot === 'number' ? slot : write(slot))));
      return this.storedCount + values.length / SLOTS - 1;
    };
    write(this.root);
    const bytes = Buffer.allocUnsafe(values.length * SLOT_SIZE);
    for (const [index, value] of values.entries()) bytes.writeInt32BE(value, index * SLOT_SIZE);
    return bytes;
  }

  /** A block for the revision in `slot`, whose node starts with the same `depth` digits as `node`. */
  private pushDown(slot: number, node: Node, depth: number): Block {
    const other = flip(slot) < this.nodes.length ? this.nodes.node(toRev(flip(slot))) : undefined;
    if (!other?.startsWith(node.slice(0, depth))) throw damaged();
    const block = emptyBlock();
    block[digitOf(other, depth)] = slot;
    return block;
  }

  private copyOf(index: number): Block {
    const bytes = this.stored(index);
    this.replaced++;
    return Array.from({ length: SLOTS }, (_, digit) => {
      const value = bytes.readInt32BE(digit * SLOT_SIZE);
      if (value >= index || flip(value) >= this.nodes.length) throw damaged();
      return value;
    });
  }

  private stored(index: number): Buffer {
    if (index >= this.storedCount) throw damaged();
    return this.readBlock(index);
  }
}

function emptyBlock(): Block {
  return new Array<number>(SLOTS).fill(NOTHING);
}

function damaged(): ShoalError {
  return new ShoalError('corrupt', 'the nodemap is damaged');
}
