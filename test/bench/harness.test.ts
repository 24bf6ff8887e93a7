import { expect, test, vi } from 'vitest';
import { runScenarios } from './harness.ts';

const usage = (seconds) => ({ seconds, userSeconds: 0, systemSeconds: 0, treeMemory: 0, processMemory: 0 });

async function runWith(runs) {
  using log = vi.spyOn(console, 'log').mockImplementation(() => {});
  const scenarios = Object.entries(runs).map(([name, run]) => [name, { clients: ['shoal', 'hg'], run }]);
  const failures = await runScenarios(new Map(scenarios), ['shoal', 'hg', 'git'], {});
  return { failures, printed: log.mock.calls.join('\n') };
}

test('a failure costs only its own row, and ratios are of medians', async () => {
  const { failures, printed } = await runWith({
    async broken(clientRun) {
      if (clientRun.client === 'shoal') throw new Error('no such command');
      clientRun.record('first', { samples: [usage(7)] });
    },
    async sound(clientRun) {
      clientRun.record('second', { samples: (clientRun.client === 'hg' ? [6] : [9, 1, 2]).map(usage) });
    },
  });
  expect(failures).toEqual(['broken with shoal']);
  expect(printed).toContain('FAILED: no such command');
  expect(printed).toMatch(/^first\n.*\nhg +7\.00 s/m);
  expect(printed).toMatch(/^second\n.*\nshoal +2\.00 s +1\.00x.*\nhg +6\.00 s +3\.00x/m);
});

test('clients that disagree fail the run', async () => {
  const { failures, printed } = await runWith({
    async log(clientRun) {
      clientRun.record('log', { samples: [usage(1)], results: { count: '2', output: `one\n${clientRun.client}` } });
    },
  });
  expect(failures).toEqual(['the results of log']);
  expect(printed).toContain('same count: shoal; hg\nDIFFERENT output: shoal and hg, at line 2: "shoal" against "hg"');
});

test("scenarios share one client's set-up, and never another's", async () => {
  const made = [];
  const setUp = async ({ client }) => made.push(client);
  await runWith({ one: (clientRun) => clientRun.share(setUp), two: (clientRun) => clientRun.share(setUp) });
  expect(made).toEqual(['shoal', 'hg']);
});

test('a row with no cache can stand below one that has one', async () => {
  const { printed } = await runWith({
    async clone(clientRun) {
      clientRun.record('clone', { samples: [usage(1)], cacheSize: clientRun.client === 'shoal' ? 5e7 : undefined });
    },
  });
  expect(printed).toMatch(/^shoal .* 50 MB +1\.00x\nhg .* 0 MB$/m);
});
