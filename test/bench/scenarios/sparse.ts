import { CLIENTS, CLONE } from '../clients.ts';
import { settleDisk, sizeOnDisk } from '../disk.ts';
import type { Usage } from '../measure.ts';
import { repeat } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fingerprintWorkingCopy } from '../tree.ts';
import type { Workspace } from '../workspace.ts';

const SHARE = 0.1;
const FEWEST_RUNS = 3;

/** A first clone that checks out a tenth of the monorepo's files, from an empty cache. */
export const sparse: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { folders, count } = chooseFolders(clientRun.bench.fixtures.hg().filesAtTip());
    const trials = await repeat(Math.max(clientRun.bench.runs, FEWEST_RUNS), async () => {
      using workspace = clientRun.newWorkspace({ 'extensions.sparse': '' });
      const url = clientRun.monorepoUrl();
      await settleDisk();
      const sample = await timeSparseClone(workspace, url, folders);
      return { sample, cacheSize: sizeOnDisk(workspace.cache), tree: fingerprintWorkingCopy(workspace.clone) };
    });
    const { cacheSize, tree } = trials.at(-1);
    const samples = trials.map(({ sample }) => sample);
    clientRun.record(`sparse clone of ${count.toLocaleString('en')} files`, { samples, cacheSize, results: { tree } });
  },
};

/** The files at the root, which git always takes, and top folders from the last name back, as far as they fit. */
export function chooseFolders(files: readonly { path: string }[]) {
  const sizes = new Map<string, number>();
  for (const { path } of files) {
    const top = path.slice(0, Math.max(path.indexOf('/'), 0));
    sizes.set(top, (sizes.get(top) ?? 0) + 1);
  }
  const folders: string[] = [];
  let count = sizes.get('') ?? 0;
  for (const [folder, size] of [...sizes].reverse()) {
    if (folder === '' || count + size > files.length * SHARE) continue;
    folders.push(folder);
    count += size;
  }
  return { folders, count };
}

async function timeSparseClone(workspace: Workspace, url: string, folders: readonly string[]): Promise<Usage> {
  const { client, clone } = workspace;
  if (client !== 'git') {
    const rules = ['rootfilesin:.', ...folders].flatMap((rule) => ['--include', rule]);
    return workspace.time(...CLONE[client], ...rules, url, clone);
  }
  const first = await workspace.time(...CLONE.git, '--sparse', url, clone);
  const second = await workspace.time('sparse-checkout', 'set', ...folders);
  return {
    seconds: first.seconds + second.seconds,
    userSeconds: first.userSeconds + second.userSeconds,
    systemSeconds: first.systemSeconds + second.systemSeconds,
    treeMemory: Math.max(first.treeMemory, second.treeMemory),
    processMemory: Math.max(first.processMemory, second.processMemory),
  };
}
