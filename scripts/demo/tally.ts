import fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Sandbox } from '../../test/support/sandbox.ts';

/** Compares the server's file revisions with those in the cache's packs. */
export function describeFetched(box: Sandbox, server: string): string {
  const cached = cachedNodes(box);
  const projects = new Map<string, { fetched: number; left: number }>();
  const total = { fetched: 0, left: 0 };
  for (const [node, path] of serverRevisions(box, server)) {
    const counts = projects.get(dirname(path)) ?? { fetched: 0, left: 0 };
    projects.set(dirname(path), counts);
    for (const tally of [counts, total]) tally[cached.has(node) ? 'fetched' : 'left']++;
  }
  const rows = [...projects, ['total', total] as const].map(([name, { fetched, left }]) =>
    row(name, fetched + left, fetched, left),
  );
  return [row('file revisions', 'on the server', 'fetched', 'not fetched'), ...rows].join('\n');
}

function row(name: string, ...cells: (string | number)[]): string {
  return name.padEnd(18) + cells.map((cell) => String(cell).padStart(15)).join('');
}

/** The path of every file revision, by its node. */
function serverRevisions(box: Sandbox, server: string): Map<string, string> {
  const listing = box
    .shoal(server, 'log', '--template', '{rev}\n')
    .trim()
    .split('\n')
    .flatMap((rev) => {
      return box.shoal(server, 'manifest', '--rev', rev, '--template', '{hash} {path}\n').trim().split('\n');
    });
  return new Map(listing.map((line) => [line.slice(0, line.indexOf(' ')), line.slice(line.indexOf(' ') + 1)]));
}

function cachedNodes(box: Sandbox): Set<string> {
  const packs = fs
    .readdirSync(box.cache, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.datapack'))
    .map((file) => join(box.cache, file));
  return new Set(box.shoal('.', 'debugdatapack', '--long', ...packs).match(/^[0-9a-f]{40}(?= )/gm));
}
