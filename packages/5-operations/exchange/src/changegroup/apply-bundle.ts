import fs from 'node:fs';
import { type Context, NULL_REV, toRev } from '@shoal/core';
import { DRAFT, Phases, receiveMarkers } from '@shoal/history';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { readBundleFile } from '@shoal/wire';
import { type AppliedChangegroup, applyChangegroup, NOTHING_APPLIED } from './apply.ts';
import { requireFileRevisions } from './verify.ts';

export interface ApplyOptions {
  /** The phase of the new changesets, if the bundle names none. Draft unless said otherwise. */
  readonly phase?: number;
  /** The name of the file in error messages, if it is not its path. */
  readonly name?: string;
  /** For a bundle that this clone did not make for itself, and that may lack file revisions. */
  readonly checksFiles?: boolean;
}

/** Adds what a bundle file holds and the clone lacks. It runs no hook. */
export async function applyBundle(
  repo: Repo,
  transaction: Transaction,
  file: string,
  options: ApplyOptions,
  context: Context,
): Promise<AppliedChangegroup> {
  const { changelog } = repo.store;
  let total = NOTHING_APPLIED;
  for await (const part of readBundleFile(fs.readFileSync(file), options.name ?? file, context)) {
    if (part.type === 'changegroup') {
      const first = toRev(changelog.length);
      const { revs, files, revisions } = await applyChangegroup(
        repo,
        transaction,
        { ...part, isRestored: true },
        context,
      );
      if (options.checksFiles) await requireFileRevisions(repo, first, context);
      const [phases, phase] = [new Phases(repo), part.targetPhase ?? options.phase ?? DRAFT];
      phases.raiseFrom(first, phase);
      phases.lower(revs, phase);
      phases.save(transaction);
      total = { revs: [...total.revs, ...revs], files: total.files + files, revisions: total.revisions + revisions };
    } else if (part.type === 'obsmarkers') {
      receiveMarkers(repo, transaction, part.markers);
    } else if (part.type === 'phase-heads') {
      const phases = new Phases(repo);
      for (const { phase, node } of part.heads) phases.lower([changelog.find(node) ?? NULL_REV], phase);
      phases.save(transaction);
    }
  }
  return total;
}
