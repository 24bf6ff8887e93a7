import { vi } from 'vitest';
import type { Sandbox } from './sandbox.ts';

/** What `shoal daemon status` says in `cwd`. */
export function daemonStatus(box: Sandbox, cwd: string) {
  return JSON.parse(box.shoal(cwd, 'daemon', 'status', '-Tjson'));
}

/** Asks for the status until `holds` gives something, and returns that. */
export function waitForDaemonStatus(box: Sandbox, cwd: string, holds: (status) => unknown) {
  return vi.waitUntil(() => holds(daemonStatus(box, cwd)), { timeout: 60_000, interval: 200 });
}

/** How many files a command says that it fetched, under `remotefilelog.debug`. */
export function filesFetched({ stderr }: { stderr: string }) {
  return Number(/(\d+) files fetched/.exec(stderr)?.[1] ?? 0);
}
