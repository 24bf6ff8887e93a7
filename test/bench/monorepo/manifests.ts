import { hashRevision, type Node } from '@shoal/core';
import { encodeDelta } from '@shoal/delta';
import { FlatManifest, type ManifestEdits, type RevisionLinks, type Store, type Transaction } from '@shoal/revlog';

const KEPT_TEXTS = 64;
const GROWTH = 1.1;

/**
 * Adds flat manifests as `addEdited` does, but reuses the memory of their texts. With a new buffer for each of 100,000
 * large texts, the garbage collector takes longer than all the rest.
 */
export class ManifestWriter {
  /** The least recently used first. */
  readonly #texts = new Map<Node, Buffer>();

  constructor(
    readonly store: Store,
    readonly transaction: Transaction,
  ) {}

  /** The result is valid until some dozens of other manifests have been read or added. */
  read(node: Node): FlatManifest {
    return new FlatManifest(this.#text(node), node);
  }

  add(links: RevisionLinks, edits: ManifestEdits): Node {
    const before = this.#text(links.p1);
    const hunks = this.read(links.p1).hunksFor(edits);
    const text = this.#allocate(
      hunks.reduce((size, { start, end, data }) => size + data.length - (end - start), before.length),
    );
    let [from, to] = [0, 0];
    for (const { start, end, data } of hunks) {
      to += before.copy(text, to, from, start);
      to += data.copy(text, to);
      from = end;
    }
    before.copy(text, to, from);
    const node = hashRevision(links.p1, links.p2, text);
    this.store.manifests.addDelta(this.transaction, {
      ...links,
      node,
      base: links.p1,
      delta: encodeDelta(hunks),
      flags: 0,
    });
    this.#texts.set(node, text);
    return node;
  }

  #text(node: Node): Buffer {
    let text = this.#texts.get(node);
    if (!text) {
      const stored = this.store.manifests.text(this.store.manifests.rev(node));
      text = this.#allocate(stored.length);
      stored.copy(text);
    }
    this.#texts.delete(node);
    this.#texts.set(node, text);
    return text;
  }

  #allocate(size: number): Buffer {
    const [node, oldest] = this.#texts.size >= KEPT_TEXTS ? this.#texts.entries().next().value : [];
    this.#texts.delete(node);
    const fits = oldest && oldest.buffer.byteLength >= size;
    return Buffer.from(fits ? oldest.buffer : new ArrayBuffer(Math.ceil(size * GROWTH)), 0, size);
  }
}
