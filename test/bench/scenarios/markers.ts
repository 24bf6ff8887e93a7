import { hash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { encodeMarkers } from '../../../packages/4-repository/history/src/obsolescence/marker-set.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import { fullClone } from './clone.ts';
import { someReadme } from './day.ts';

const MARKERS = 100_000;
const CHAIN = 5;

/** Quick commands with markers turned on: first with none stored, and then with those of years of a team's rewrites. */
export const markers: Scenario = {
  clients: ['shoal'],
  async run(clientRun) {
    const { workspace } = await clientRun.share(fullClone);
    const [readme, store] = [someReadme(clientRun), join(workspace.clone, '.hg/store/obsstore')];
    const commands = {
      status: ['status'],
      'log -l 20': ['log', '-l', '20'],
      id: ['id'],
      cat: ['cat', readme],
      commit: ['commit', '-m', 'Edit the README'],
      'log -l 20 with no daemon': ['log', '-l', '20', '--no-daemon'],
    };
    workspace.configure({ 'experimental.evolution': 'all' });
    for (const [title, words] of Object.entries(commands)) {
      for (const count of [0, MARKERS]) {
        if (count > 0) fs.writeFileSync(store, encodeMarkers(chains(count)));
        const samples = await repeatWarm(clientRun.bench.runs, () => {
          if (title === 'commit') fs.appendFileSync(join(workspace.clone, readme), 'One more line.\n');
          return workspace.time(...words);
        });
        clientRun.record(`${title}, by markers`, { label: `${count} markers`, samples });
        fs.rmSync(store, { force: true });
      }
    }
    workspace.configure({});
  },
};

function* chains(count: number) {
  const metadata = new Map(Object.entries({ ef1: '8', operation: 'amend', user: 'Benchmark <benchmark@example.org>' }));
  for (let index = 0; index < count; index++) {
    const [predecessor, successor] = [0, 1].map((step) =>
      hash('sha1', `${Math.floor(index / CHAIN)} ${(index % CHAIN) + step}`),
    );
    yield {
      predecessor,
      successors: [successor],
      parents: undefined,
      flags: 0,
      date: { seconds: index, offset: 0 },
      metadata,
    };
  }
}
