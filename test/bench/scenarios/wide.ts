import { settleDisk } from '../disk.ts';
import { EverydayCommands } from '../everyday-commands.ts';
import { PROFILE, WIDE_COMMITS, widePath } from '../monorepo/wide.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import type { Row } from '../table.ts';
import { fingerprintWorkingCopy } from '../tree.ts';

const FILES_PER_PROJECT = 10_000;

/** One team's files as a repository of their own, and as a sparse checkout of one that is far larger. */
export const wide: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const { fixtures, network, runs } = clientRun.bench;
    for (const projects of [1, fixtures.size.projects]) {
      const label = `${(projects * FILES_PER_PROJECT).toLocaleString('en')} files${projects > 1 ? ', sparse' : ''}`;
      const record = (title: string, row: Row) => clientRun.record(`${title}, on tree manifests`, { label, ...row });
      using workspace = clientRun.newWorkspace();
      const url = network.near.url + fixtures.wide(projects).root;
      workspace.run('clone', ...(projects > 1 ? ['--enable-profile', PROFILE] : []), url, workspace.clone);
      await settleDisk();
      const samples = await repeatWarm(runs, () => {
        workspace.run('update', '1');
        return workspace.time('update', String(WIDE_COMMITS));
      });
      record(`update across ${WIDE_COMMITS - 1} commits`, {
        samples,
        results: { tree: fingerprintWorkingCopy(workspace.clone) },
      });
      const commands = new EverydayCommands(clientRun, workspace, widePath(0, 0, 0), record);
      await commands.timeStatus();
      await commands.timeCommit();
      await commands.timeShelves();
    }
  },
};
