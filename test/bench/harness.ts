import { settleDisk, sizeOnDisk } from './disk.ts';
import { measure, type Usage } from './measure.ts';
import type { Client, Scenario, Workspace } from './scenario.ts';
import { differingPaths, type Fingerprint, fingerprintWorkingCopy } from './tree.ts';

const PATHS_SHOWN = 5;

export interface Sample extends Usage {
  readonly client: Client;
  readonly cacheSize: number;
  readonly files: number;
}

export interface Plan {
  readonly clients: readonly Client[];
  readonly runs: number;
  readonly newWorkspace: () => Workspace & Disposable;
}

/** Times each client in turn, `runs` times over, and fails if any run leaves another tree than the first did. */
export async function* runScenario(scenario: Scenario, { clients, runs, newWorkspace }: Plan): AsyncGenerator<Sample> {
  let first: { client: Client; tree: Fingerprint } | undefined;
  for (let round = 0; round < runs; round++) {
    for (const client of clients) {
      const prepare = scenario[client];
      if (!prepare) continue;
      using workspace = newWorkspace();
      const trial = prepare(workspace);
      await settleDisk();
      const usage = await measure(trial.command, workspace);

      const tree = fingerprintWorkingCopy(trial.workingCopy);
      first ??= { client, tree };
      const paths = differingPaths(first.tree, tree);
      if (paths.length > 0) {
        const examples = paths.slice(0, PATHS_SHOWN).join(', ');
        throw new Error(
          `${client}'s tree differs from ${first.client}'s in ${paths.length} files, such as ${examples}`,
        );
      }
      yield { ...usage, client, cacheSize: sizeOnDisk(trial.cache), files: tree.size };
    }
  }
}
