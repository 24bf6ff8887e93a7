import fs from 'node:fs';
import { type FileKey, pathToText } from '@shoal/core';
import { writeLooseCache } from '../caches/loose.ts';
import { packsIn } from '../caches/packs.ts';
import type { ClientRun } from '../client-run.ts';
import { removeFolder, settleDisk, sizeOnDisk } from '../disk.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { requireSame } from '../table.ts';
import type { Workspace } from '../workspace.ts';

/** A daemon would tend the cache itself, and race with the command that is timed. */
export const NO_DAEMON = { 'shoal.daemon': false };
/** With this, a revision that the cache lacks is an error, not a fetch. */
export const NO_SERVER = ['--config', 'ui.ssh=false'];

/** A blob repeats its ancestry, so all revisions of a file with thousands would make gigabytes of them. */
const [BUSY_FILES, REVISIONS_OF_EACH] = [100, 50];
const FILES_READ_BACK = 500;
const OLD_REVISIONS_READ_BACK = 5;

/** A full repack of the loose blobs that hg fetches. */
export const repack: Scenario = {
  clients: ['shoal', 'hg'],
  async run(clientRun) {
    const { tip } = clientRun.bench.fixtures.hg();
    const checkout = await clientRun.share(repackedCheckout);
    readBack(clientRun, checkout.workspace, tip, spread(checkout.keys, FILES_READ_BACK));
    clientRun.record('full repack', checkout.row);

    const { workspace, keys, row, files } = await clientRun.share(repackedHistories);
    for (const key of spread(keys, OLD_REVISIONS_READ_BACK)) readBack(clientRun, workspace, key.link, [key]);
    clientRun.record(`repack of ${keys.length} revisions of ${files} files`, row);
  },
};

/** From the cache that hg's clone leaves. */
export function repackedCheckout(clientRun: ClientRun) {
  return timeRepack(clientRun, clientRun.bench.fixtures.hg().filesAtTip());
}

/** From the first revisions of the most changed files. */
export async function repackedHistories(clientRun: ClientRun) {
  const { fixtures } = clientRun.bench;
  const server = fixtures.hg();
  const long = fixtures
    .subjects()
    .files.slice(0, BUSY_FILES)
    .map((path) => server.historyOf(path).slice(0, REVISIONS_OF_EACH));
  server.warm(long.flat());
  return { ...(await timeRepack(clientRun, long.flat())), files: long.length };
}

async function timeRepack<Key extends FileKey>(clientRun: ClientRun, keys: readonly Key[]) {
  const workspace = clientRun.keptWorkspace(NO_DAEMON);
  const { cache } = workspace;
  workspace.cloneWithoutCheckout(clientRun.monorepoUrl());
  const samples = await repeat(clientRun.bench.runs, async () => {
    if (fs.existsSync(packsIn(cache))) removeFolder(packsIn(cache));
    writeLooseCache(cache, clientRun.bench.fixtures.hg(), keys);
    await settleDisk();
    return workspace.time('repack');
  });
  const left = fs
    .readdirSync(cache, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\/[0-9a-f]{40}$/.test(name));
  if (left.length > 0) throw new Error(`the repack left ${left.length} loose files`);
  return { workspace, keys, row: { samples, cacheSize: sizeOnDisk(packsIn(cache)) } };
}

/** Has the tool that did not write the packs read files from them. */
export function readBack(clientRun: ClientRun, workspace: Workspace, rev: number, keys: readonly FileKey[]): void {
  const reader = workspace.client === 'hg' ? 'shoal' : 'hg';
  const cat = ['cat', '-r', `${rev}`, ...keys.map(({ path }) => `path:${pathToText(path)}`)];
  const expected = clientRun.bench.fixtures.hg().hg(...cat);
  requireSame(`what ${reader} reads from the packs`, expected, workspace.runAs(reader, ...cat, ...NO_SERVER));
}

/** At most `count` items, evenly spaced. */
function spread<T>(items: readonly T[], count: number): T[] {
  const step = Math.ceil(items.length / count);
  return items.filter((_, index) => index % step === 0);
}
