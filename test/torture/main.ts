/**
 * `npm run torture [NAME]...`: POINTS of each disk fault in each case (default: all, or 12 in a large case), and OFFSETS
 * (default: 12) of each network fault in each exchange. SEED chooses them, and SHOAL_TEST_HG another hg.
 */
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { runScript } from '../../scripts/run.ts';
import { provideTools } from '../../scripts/tools/provide.ts';
import { CASES, diskTrials, LARGE_CASES } from './disk.ts';
import { FaultFixture } from './fixture.ts';
import { EXCHANGES, networkTrials } from './network.ts';
import { printSeed, SEED, sample } from './sample.ts';

type Counts = Record<string, number>;

await runScript(async () => {
  provideTools(['ps']);
  const { POINTS, OFFSETS } = process.env;
  const [points, largePoints, offsets] = [POINTS ?? Infinity, POINTS ?? 12, OFFSETS ?? 12].map((size) =>
    sample(Number(size)),
  );
  const jobs = [
    ...Object.keys(CASES).map((name) => ({
      name,
      server: 'shoal',
      trials: (fixture) => diskTrials(fixture, name, points),
    })),
    ...Object.keys(LARGE_CASES).map((name) => ({
      name,
      server: 'shoal',
      isLarge: true,
      trials: (fixture) => diskTrials(fixture, name, largePoints),
    })),
    ...Object.keys(EXCHANGES).flatMap((exchange) =>
      ['hg', 'shoal'].map((server) => ({
        name: `${exchange} from ${server}`,
        server,
        trials: (fixture) => networkTrials(fixture, exchange, offsets),
      })),
    ),
  ];
  const names = process.argv.slice(2);
  const unknown = names.find((name) => !jobs.some((job) => job.name === name));
  if (unknown) throw new Error(`unknown name '${unknown}' (choose from: ${jobs.map(({ name }) => name).join('; ')})`);
  const queue = jobs.filter(({ name }) => names.length === 0 || names.includes(name));

  if (process.send) {
    const counts: Counts = {};
    using fixture = new FaultFixture(queue[0].server, queue[0].isLarge);
    for (const { name, run } of queue[0].trials(fixture)) {
      const manner = /: (\w+) /.exec(name)[1];
      counts[manner] = (counts[manner] ?? 0) + 1;
      try {
        run();
      } catch (error) {
        console.log(`FAILED ${name}\n${error.message}`);
        counts.failed = (counts.failed ?? 0) + 1;
      }
    }
    process.send(counts);
    return;
  }

  printSeed();
  const total: Counts = { failed: 0 };
  const show = (counts: Counts) =>
    Object.entries(counts)
      .map((pair) => pair.reverse().join(' '))
      .join(', ');
  const work = async () => {
    for (let job = queue.shift(); job; job = queue.shift()) {
      let counts: Counts = { failed: 1 };
      await once(
        fork(process.argv[1], [job.name], { env: { ...process.env, SEED } }).on(
          'message',
          (message: Counts) => (counts = message),
        ),
        'close',
      );
      console.log(`${job.name}: ${show(counts)}`);
      for (const [key, count] of Object.entries(counts)) total[key] = (total[key] ?? 0) + count;
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  console.log(`in all: ${show(total)}`);
  if (total.failed > 0) throw new Error(`${total.failed} trials failed`);
});
