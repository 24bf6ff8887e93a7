import { CENSORED_FLAG, NULL_REV, type Rev, toRev } from '@shoal/core';
import { RevlogIndex } from '../format/revlog-index.ts';
import type { Transaction } from '../transaction/transaction.ts';
import type { RevlogFiles } from './files.ts';

/**
 * Rewrites a revlog with `censored` flagged. That revision, and those that were deltas against it, get the full-text
 * chunks that `whole` gives. All others keep their chunks.
 */
export function rewriteCensored(
  transaction: Transaction,
  name: string,
  files: RevlogFiles,
  censored: Rev,
  whole: (rev: Rev) => { readonly chunk: Buffer; readonly textSize: number },
): void {
  const old = files.entries;
  const fresh = RevlogIndex.empty(name, old.generalDelta);
  if (!old.inlineData) fresh.inlineData = undefined;
  const [index, data]: [Buffer[], Buffer[]] = [[], []];
  let chainStart = NULL_REV;
  for (let rev = toRev(0); rev < old.count; rev++) {
    const oldBase = old.deltaBase(rev);
    const isChanged = rev === censored || oldBase === censored;
    const { chunk, textSize } = isChanged
      ? whole(rev)
      : { chunk: files.readChunks([rev])[0] ?? Buffer.alloc(0), textSize: old.textSize(rev) };
    if (isChanged || oldBase === undefined) chainStart = rev;
    const base = old.generalDelta && chainStart !== rev ? (oldBase ?? rev) : chainStart;
    const [p1, p2] = old.parents(rev);
    const flags = rev === censored ? CENSORED_FLAG : old.flags(rev);
    const entry = fresh.encode({
      node: old.node(rev),
      p1,
      p2,
      linkRev: old.linkRev(rev),
      flags,
      textSize,
      base,
      storedLength: chunk.length,
    });
    fresh.push(entry, chunk);
    index.push(entry);
    (old.inlineData ? index : data).push(chunk);
  }
  if (!old.inlineData) transaction.rewrite(`${name}.d`, Buffer.concat(data));
  transaction.rewrite(`${name}.i`, Buffer.concat(index));
}
