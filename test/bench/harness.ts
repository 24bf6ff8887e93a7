import { describeError } from '@shoal/core';
import { type Bench, ClientRun } from './client-run.ts';
import type { Client } from './clients.ts';
import { formatSeconds, formatTable, typical } from './report.ts';
import type { Scenario } from './scenario.ts';
import { compareResults, type Row } from './table.ts';

/** A scenario's rows, by the title of their table. */
export type Tables = Map<string, Row[]>;

/**
 * Takes each client through all the scenarios, so that they share its clone, and prints a scenario's tables after its
 * last client. `all` collects them. Returns what failed, since one failure does not stop the rest.
 */
export async function runScenarios(
  scenarios: ReadonlyMap<string, Scenario>,
  clients: readonly Client[],
  bench: Bench,
  all: Tables = new Map(),
): Promise<string[]> {
  const failures: string[] = [];
  const found = new Map([...scenarios.keys()].map((name): [string, Tables] => [name, new Map()]));
  for (const client of clients) {
    let tables: Tables;
    using clientRun = new ClientRun(client, bench, (title, row) => addRow(tables, title, { label: client, ...row }));
    for (const [name, scenario] of scenarios) {
      const taking = clients.filter((candidate) => scenario.clients.includes(candidate));
      if (!taking.includes(client)) continue;
      tables = found.get(name);
      showProgress(`${client}: ${name}`);
      await scenario.run(clientRun).catch((error) => {
        console.log(`FAILED: ${describeError(error)}`);
        failures.push(`${name} with ${client}`);
      });
      clientRun.stopDaemons();
      if (client === taking.at(-1)) failures.push(...showTables(tables));
    }
  }
  for (const tables of found.values()) for (const [title, rows] of tables) all.set(title, rows);
  showProgress('done');
  return failures;
}

function addRow(tables: Tables, title: string, row: Row): void {
  tables.set(title, [...(tables.get(title) ?? []), row]);
  showProgress(`  ${title}; ${row.label}: ${formatSeconds(typical(row, 'seconds'))}`);
}

/** Returns the titles of those whose rows disagree. */
function showTables(tables: Tables): string[] {
  return [...tables].flatMap(([title, rows]) => {
    const verdicts = compareResults(rows);
    const notes = rows.flatMap(({ label, notes = [] }) => notes.map((note) => `${label}: ${note}`));
    console.log(['', title, formatTable(rows), ...notes, ...verdicts.map(({ text }) => text), ''].join('\n'));
    return verdicts.every(({ agreed }) => agreed) ? [] : [`the results of ${title}`];
  });
}

function showProgress(text: string): void {
  console.log(`[${Math.round(process.uptime()).toString().padStart(4)} s] ${text}`);
}
