import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';
import type { Sandbox } from './sandbox.ts';

const RELAY = fileURLToPath(new URL('relay.mjs', import.meta.url));

/** Makes the network misbehave for commands that are given `args`. `relay.mjs` lists the faults. */
export function injectFault(box: Sandbox, fault: object) {
  const file = box.path(`fault-${Math.random().toString(36).slice(2)}`);
  fs.writeFileSync(file, JSON.stringify(fault));
  return {
    args: ['--config', `ui.ssh=FAULT=${file} '${process.execPath}' '${RELAY}'`],
    stalled: () => vi.waitUntil(() => fs.existsSync(`${file}.stalled`), { timeout: 60_000 }),
    lift: () => fs.rmSync(file),
  };
}
