/** `npm run layers`: checks the rules of `.dependency-cruiser.cjs`, that folders form no cycle, and the size of packages. */

import fs from 'node:fs';
import { cruise, type IModule } from 'dependency-cruiser';
import extractOptions from 'dependency-cruiser/config-utl/extract-depcruise-options';
import { betweenSiblings, importsInCycles } from './cycles.ts';

const SOURCES = ['packages', 'api/src', 'cli/src'];
const PACKAGE = /^(packages\/[^/]+\/[^/]+|api|cli)\/src\//;
const MAX_LINES = 5000;

function cyclesAmong(modules: readonly IModule[]): string[] {
  const imports = modules.flatMap(({ source, dependencies }) =>
    dependencies.flatMap(({ resolved }) => (PACKAGE.test(resolved) ? { from: source, to: resolved } : [])),
  );
  return importsInCycles(imports).map((each) => {
    const { from, to } = betweenSiblings(each);
    return `${from} and ${to} are in a cycle: ${each.from} imports ${each.to}`;
  });
}

function oversizedPackages(modules: readonly IModule[]): string[] {
  const sizes = new Map<string, number>();
  for (const { source } of modules) {
    const name = PACKAGE.exec(source)?.[1] ?? source;
    sizes.set(name, (sizes.get(name) ?? 0) + fs.readFileSync(source, 'utf8').split('\n').length - 1);
  }
  return [...sizes].flatMap(([name, lines]) =>
    lines > MAX_LINES ? `${name} has ${lines} lines of source, and may have ${MAX_LINES}: split it` : [],
  );
}

const { output } = await cruise(SOURCES, await extractOptions('./.dependency-cruiser.cjs'));
if (typeof output === 'string') throw new Error('dependency-cruiser gave a report in place of a graph');
const modules = output.modules.filter(({ source }) => PACKAGE.test(source));
const problems = [
  ...output.summary.violations.map(({ rule, from, to }) => `${rule.name}: ${from} imports ${to}`),
  ...cyclesAmong(modules),
  ...oversizedPackages(modules),
];
for (const problem of problems) console.error(problem);
console.log(`${modules.length} files checked, ${problems.length} problems`);
process.exitCode = problems.length > 0 ? 1 : 0;
