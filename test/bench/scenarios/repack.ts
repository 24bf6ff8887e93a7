import fs from 'node:fs';
import { type FileKey, pathToText } from '@shoal/core';
import { writeLooseCache } from '../caches/loose.ts';
import { linkPacks, packStems, packsIn } from '../caches/packs.ts';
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

/** The packs hold a checkout and then this many of the last commits, fetched in equal parts. */
const [FETCHED_COMMITS, FETCHES] = [2000, 20];

export const REPACKS = {
  loose: 'full repack',
  revisions: 'repack of many revisions of few files',
  packs: 'repack of the packs of a history',
};

/** A full repack of the loose blobs that hg fetches, and of the packs that shoal fetches. */
export const repack: Scenario = {
  clients: ['shoal', 'hg'],
  async run(clientRun) {
    const { tip } = clientRun.bench.fixtures.hg();
    const checkout = await clientRun.share(repackedCheckout);
    readBack(clientRun, checkout.workspace, tip, spread(checkout.keys, FILES_READ_BACK));
    clientRun.record(REPACKS.loose, checkout.row);

    const { workspace, keys, row } = await clientRun.share(repackedHistories);
    for (const key of spread(keys, OLD_REVISIONS_READ_BACK)) readBack(clientRun, workspace, key.link, [key]);
    clientRun.record(REPACKS.revisions, row);

    clientRun.record(REPACKS.packs, await repackFetchedPacks(clientRun));
  },
};

/** From the cache that hg's clone leaves. */
export function repackedCheckout(clientRun: ClientRun) {
  return timeRepack(clientRun, clientRun.bench.fixtures.hg().filesAtTip());
}

/** From the first revisions of the most changed files. */
export function repackedHistories(clientRun: ClientRun) {
  const { fixtures } = clientRun.bench;
  const server = fixtures.hg();
  const long = fixtures
    .subjects()
    .files.slice(0, BUSY_FILES)
    .map((path) => server.historyOf(path).slice(0, REVISIONS_OF_EACH));
  server.warm(long.flat());
  return timeRepack(clientRun, long.flat());
}

/** Both tools start from packs that shoal fetched, because hg fetches none from a stock server. */
async function repackFetchedPacks(clientRun: ClientRun) {
  const server = clientRun.bench.fixtures.hg();
  const first = Math.max(server.tip - FETCHED_COMMITS, 0);
  const later = server.revisions(first + 1);
  server.warm([...server.filesAt(first), ...later]);
  using fetched = clientRun.newWorkspace(NO_DAEMON);
  using workspace = clientRun.newWorkspace(NO_DAEMON);
  for (const each of [fetched, workspace]) each.cloneWithoutCheckout(clientRun.monorepoUrl());
  fetched.runAs('shoal', 'prefetch', '--rev', `${first}`);
  const step = Math.ceil((server.tip - first) / FETCHES);
  for (let base = first; base < server.tip; base += step) {
    const range = `${base + 1}:${Math.min(base + step, server.tip)}`;
    fetched.runAs('shoal', 'prefetch', '--base', `${base}`, '--rev', range);
  }
  const samples = await repeat(clientRun.bench.runs, async () => {
    if (fs.existsSync(packsIn(workspace.cache))) removeFolder(packsIn(workspace.cache));
    linkPacks(fetched.cache, workspace.cache);
    await settleDisk();
    return workspace.time('repack');
  });
  if (packStems(workspace.cache).length >= packStems(fetched.cache).length)
    throw new Error('the packs were not merged');
  readBack(clientRun, workspace, server.tip, spread(server.filesAtTip(), FILES_READ_BACK));
  for (const key of spread(later, OLD_REVISIONS_READ_BACK)) readBack(clientRun, workspace, key.link, [key]);
  return { samples, cacheSize: sizeOnDisk(packsIn(workspace.cache)) };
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
