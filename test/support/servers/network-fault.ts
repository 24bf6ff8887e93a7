import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';
import type { Sandbox } from '../sandbox.ts';

const FAULTY_SSH = fileURLToPath(new URL('faulty-ssh.mjs', import.meta.url));

/** Makes the network misbehave for commands that are given `args`. `faulty-ssh.mjs` lists the faults. */
export function injectNetworkFault(box: Sandbox, fault: object) {
  const file = box.path(`fault-${Math.random().toString(36).slice(2)}`);
  fs.writeFileSync(file, JSON.stringify(fault));
  return {
    args: ['--config', `ui.ssh=FAULT=${file} '${process.execPath}' '${FAULTY_SSH}'`],
    stalled: () => vi.waitUntil(() => fs.existsSync(`${file}.stalled`), { timeout: 60_000 }),
    lift: () => fs.rmSync(file),
  };
}
