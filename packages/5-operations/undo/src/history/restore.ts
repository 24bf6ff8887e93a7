/** Brings stripped changesets back. They arrive in the highest phase, so that none of their ancestors is lowered. */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Context, describeError, ifExists, isShoalError, type Node, shortNode } from '@shoal/core';
import { applyBundle } from '@shoal/exchange';
import { INTERNAL, STRIP_BACKUP_FOLDER } from '@shoal/history';
import type { HistoryChange, ObjectFolder } from '@shoal/oplog';
import type { Repo } from '@shoal/repo';
import type { Transaction } from '@shoal/revlog';
import { nameSome, refusal } from '../refusal.ts';

export function missingChangesets(repo: Repo, { added }: HistoryChange): Node[] {
  return added.flatMap(([node]) => (repo.store.changelog.has(node) ? [] : node));
}

export async function restoreFromLog(
  repo: Repo,
  transaction: Transaction,
  change: HistoryChange,
  objects: ObjectFolder,
  context: Context,
): Promise<void> {
  const files = (change.sources ?? []).map((name) => objects.fileOf(name)).filter((file) => fs.existsSync(file));
  await applyWhileMissing(repo, transaction, change, files, context);
}

/** What hg stripped is in its backup bundles, which are named after a root. They may hold other changesets too. */
export async function restoreFromBackups(
  repo: Repo,
  transaction: Transaction,
  change: HistoryChange,
  context: Context,
): Promise<void> {
  const folder = join(repo.layout.hg, STRIP_BACKUP_FOLDER);
  const wanted = new Set(missingChangesets(repo, change).map(shortNode));
  const files = (ifExists(() => fs.readdirSync(folder)) ?? [])
    .filter((name) => wanted.has(name.split('-', 1)[0] ?? ''))
    .map((name) => ({ file: join(folder, name), timeMs: fs.statSync(join(folder, name)).mtimeMs }))
    .sort((a, b) => b.timeMs - a.timeMs)
    .map(({ file }) => file);
  await applyWhileMissing(repo, transaction, change, files, context);
  const missing = missingChangesets(repo, change).map(shortNode);
  if (missing.length > 0) throw refusal(`no backup is left of what it stripped: ${nameSome(missing)}`);
}

async function applyWhileMissing(
  repo: Repo,
  transaction: Transaction,
  change: HistoryChange,
  files: readonly string[],
  context: Context,
): Promise<void> {
  const quiet: Context = { ...context, emit: (event) => event.kind !== 'status' && context.emit(event) };
  for (const file of files) {
    if (missingChangesets(repo, change).length === 0) return;
    await applyBundle(repo, transaction, file, { phase: INTERNAL }, quiet).catch((error: unknown) => {
      if (!isShoalError(error, 'corrupt', 'not-found', 'input')) throw error;
      throw refusal(`the changesets that it stripped cannot be added back: ${describeError(error)}`);
    });
  }
}
