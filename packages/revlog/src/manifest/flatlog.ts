import { isShoalError, type Node, NULL_NODE, type Rev, shortNode } from '@shoal/core';
import { applyDelta, encodeDelta, parseDelta } from '@shoal/delta';
import type { RevlogHome } from '../revlog/home.ts';
import { type Ancestry, Revlog } from '../revlog/revlog.ts';
import type { Transaction } from '../transaction/transaction.ts';
import { FlatManifest } from './flat.ts';
import type { Manifest, ManifestEdits, ManifestEntry, ManifestLog } from './manifest.ts';

/** The revlog of flat manifests. */
export class FlatManifestLog extends Revlog implements ManifestLog {
  constructor(home: RevlogHome) {
    super(home, '00manifest', 'manifest');
  }

  read(node: Node): Manifest {
    return new FlatManifest(this.text(this.rev(node)), labelOf(node));
  }

  added(node: Node): ManifestEntry[] {
    if (node === NULL_NODE) return [];
    const rev = this.rev(node);
    const [p1] = this.parents(rev);
    return (
      this.addedByDelta(rev, p1) ??
      [...this.read(this.node(p1)).diff(this.read(node))].flatMap(({ after }) => after ?? [])
    );
  }

  /** Adds the manifest that `edits` make of its first parent. The edits are its delta, so nothing is compared. */
  addEdited(transaction: Transaction, ancestry: Ancestry, edits: ManifestEdits): Node {
    const source = labelOf(ancestry.p1);
    const before = this.text(this.rev(ancestry.p1));
    const delta = encodeDelta(new FlatManifest(before, source).hunksFor(edits));
    return this.node(this.add(transaction, { ...ancestry, text: applyDelta(before, delta, source), delta }));
  }

  private addedByDelta(rev: Rev, parent: Rev): ManifestEntry[] | undefined {
    const stored = this.storedDelta(rev);
    if (stored?.base !== parent) return undefined;
    const source = labelOf(this.node(rev));
    try {
      const hunks = parseDelta(stored.delta, this.size(parent), source);
      return hunks.flatMap(({ data }) => [...new FlatManifest(data, source).entries()]);
    } catch (error) {
      // A delta that cuts through lines is valid, only not readable on its own.
      if (isShoalError(error, 'corrupt')) return undefined;
      throw error;
    }
  }
}

function labelOf(node: Node): string {
  return `manifest ${shortNode(node)}`;
}
