import { explainSystemError, isShoalError, ShoalError } from '@shoal/core';
import { Repo } from '@shoal/repo';
import { defineCommand } from '../command.ts';
import { cache, clone, daemon, server } from '../doctor/clone.ts';
import type { Check, Finding, Scene } from '../doctor/finding.ts';
import { compression, encoding, fileSystem, node, sqlite, startUp, watcher } from '../doctor/machine.ts';
import { editor, settings, ssh, user } from '../doctor/settings.ts';
import { locateSettings } from '../find-clone.ts';
import type { Invocation } from '../invocation.ts';
import { openResources } from '../open.ts';
import type { Terminal } from '../terminal/terminal.ts';

const CHECKS = {
  node,
  'start-up': startUp,
  encoding,
  compression,
  sqlite,
  watcher,
  'file system': fileSystem,
  user,
  editor,
  ssh,
  settings,
  server,
  daemon,
  cache,
  clone,
};
const NAME_WIDTH = 12;

interface Row {
  readonly check: string;
  readonly status: 'ok' | 'problem' | 'fixed';
  readonly detail: string;
  readonly remedy: string | null;
}

export const command = defineCommand({
  usage: '[--fix] [-T json]',
  description:
    'Checks the machine, your settings, the daemon, the cache and, in a clone, the clone and its server. Each problem ' +
    'comes with its remedy. Exits with 1 if one remains.',
  example: 'shoal doctor --fix',
  flags: {
    fix: { help: 'repair what is safe to repair' },
    template: { short: 'T', value: 'TEMPLATE', help: "print JSON with 'json'" },
  },
  operands: [0, 0],
  async run(invocation, args) {
    const { terminal } = invocation;
    const isJson = args.value('template') !== undefined;
    if (isJson && args.value('template') !== 'json') throw new ShoalError('input', "-T takes only 'json'");
    const scene = sceneOf(invocation);
    const rows: Row[] = [];
    for (const [name, check] of Object.entries(CHECKS)) {
      for (const row of await examine(name, check, scene, args.has('fix'))) {
        rows.push(row);
        if (!isJson && !(terminal.quiet && row.status === 'ok')) terminal.write(describe(terminal, row));
      }
    }
    const problems = rows.filter(({ status }) => status === 'problem').length;
    if (isJson) terminal.write(`${JSON.stringify(rows, undefined, 1)}\n`);
    else
      terminal.status(
        problems === 0 ? 'no problems detected' : `${problems} problem${problems === 1 ? '' : 's'} detected`,
      );
    return problems === 0 ? 0 : 1;
  },
});

function sceneOf(invocation: Invocation): Scene {
  const { root, config } = locateSettings(invocation);
  try {
    const repo =
      root === undefined ? undefined : invocation.use(new Repo(root, config, openResources(invocation, false)));
    return { invocation, config, root, repo };
  } catch (error) {
    if (!isShoalError(explainSystemError(error))) throw error;
    return { invocation, config, root, repo: undefined };
  }
}

async function examine(name: string, check: Check, scene: Scene, fixes: boolean): Promise<Row[]> {
  const rowOf = ({ detail, remedy }: Finding): Row => ({
    check: name,
    status: remedy ? 'problem' : 'ok',
    detail,
    remedy: remedy ?? null,
  });
  const found = await attempt(() => check(scene));
  const fixable = fixes ? found.filter(({ fix }) => fix) : [];
  if (fixable.length === 0) return found.map(rowOf);
  const after = await attempt(async () => {
    for (const { fix } of fixable) await fix?.();
    return check(scene);
  });
  const remains = after.filter(({ remedy }) => remedy);
  const fixed = remains.length > found.length - fixable.length ? [] : fixable;
  return [
    ...fixed.map(({ detail }): Row => ({ check: name, status: 'fixed', detail, remedy: null })),
    ...remains.map(rowOf),
  ];
}

/** A check that fails has found a problem. */
async function attempt(look: () => ReturnType<Check>): Promise<Finding[]> {
  try {
    return [await look()].flat();
  } catch (thrown) {
    const error = explainSystemError(thrown);
    if (!isShoalError(error) || error.code === 'interrupted') throw error;
    const usual =
      error.code === 'corrupt' ? "run 'shoal verify' to see what is damaged" : 'correct that, and run this again';
    return [{ detail: error.message, remedy: error.hint ?? usual }];
  }
}

function describe(terminal: Terminal, { check, status, detail, remedy }: Row): string {
  const start = `${(status === 'problem' ? 'PROBLEM' : status).padEnd('PROBLEM '.length)}${check.padEnd(NAME_WIDTH)} `;
  return `${terminal.fitRow(start, detail)}\n${remedy ? `${terminal.fitRow(' '.repeat(start.length), `(${remedy})`)}\n` : ''}`;
}
