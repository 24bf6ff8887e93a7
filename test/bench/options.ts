import { parseArgs } from 'node:util';
import { CLIENTS } from './clients.ts';
import { FULL, SMALL, withCommits } from './monorepo/sizes.ts';
import { SCENARIOS } from './scenarios/index.ts';

export const USAGE = `usage: npm run bench -- [OPTION]... [SCENARIO]...

scenarios: ${Object.keys(SCENARIOS).join(', ')} (default: all)

  --small         use ${SMALL.title}, not ${FULL.title}
  --commits N     generate N commits on top of that tree, in place of the usual number
  --git PATH      use the history of HEAD in this git repository as the monorepo
  --runs N        time each slow command N times (default: 1); quick ones always run several times
  --only CLIENTS  time only these, from ${CLIENTS.join(',')}
  --prepare       time nothing: build and warm all the servers, so that the next run starts at once
  --serve         time nothing: serve the monorepo until Ctrl-C, for profiling by hand

The servers and the clones go in .bench/, or in $SHOAL_BENCH_DIR. docs/development/benchmark.md gives the method.`;

export function parseOptions(args: string[]) {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      small: { type: 'boolean' },
      git: { type: 'string' },
      commits: { type: 'string' },
      runs: { type: 'string', default: '1' },
      only: { type: 'string', default: CLIENTS.join(',') },
      prepare: { type: 'boolean' },
      serve: { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (!/^[1-9]\d*$/.test(values.runs)) throw new Error(`--runs takes a positive whole number, not '${values.runs}'`);
  const scenarios = Object.keys(SCENARIOS);
  return {
    size: withCommits(values.small ? SMALL : FULL, values.commits),
    git: values.git,
    runs: Number(values.runs),
    clients: choose('client', values.only.split(','), CLIENTS),
    scenarios: positionals.length > 0 ? choose('scenario', positionals, scenarios) : scenarios,
    prepare: values.prepare,
    serve: values.serve,
    help: values.help,
  };
}

function choose<Name extends string>(kind: string, asked: readonly string[], known: readonly Name[]): Name[] {
  const unknown = asked.find((name) => !known.some((candidate) => candidate === name));
  if (unknown !== undefined) throw new Error(`unknown ${kind} '${unknown}' (choose from ${known.join(', ')})`);
  return known.filter((name) => asked.includes(name));
}
