import type { Client, Settings } from './clients.ts';
import type { Fixtures } from './fixtures.ts';
import type { Network, Route } from './network/network.ts';
import type { Row } from './table.ts';
import { Workspace } from './workspace.ts';

export interface Bench {
  readonly fixtures: Fixtures;
  readonly network: Network;
  readonly runsDir: string;
  /** How often a slow command is timed. */
  readonly runs: number;
}

/** One client's pass through the scenarios. It holds the set-up that they share. */
export class ClientRun implements Disposable {
  readonly #shared = new Map<unknown, Promise<unknown>>();
  readonly #kept: Workspace[] = [];

  constructor(
    readonly client: Client,
    readonly bench: Bench,
    /** Adds a row to the table with this title. */
    readonly record: (title: string, row: Row) => void,
  ) {}

  monorepoUrl(route: Route = this.bench.network.near): string {
    const { fixtures } = this.bench;
    return route.url + (this.client === 'git' ? fixtures.git() : fixtures.hg().root);
  }

  newWorkspace(settings?: Settings): Workspace {
    return new Workspace(this.bench.runsDir, this.client, this.bench.network.ssh, settings);
  }

  /** A workspace that lasts to the end of the run. */
  keptWorkspace(settings?: Settings): Workspace {
    const workspace = this.newWorkspace(settings);
    this.#kept.push(workspace);
    return workspace;
  }

  /** Runs `make` for the first scenario that asks. The others get the same result, or the same failure. */
  share<T>(make: (clientRun: ClientRun) => Promise<T>): Promise<T> {
    if (!this.#shared.has(make)) this.#shared.set(make, make(this));
    return this.#shared.get(make) as Promise<T>;
  }

  stopDaemons(): void {
    for (const { daemon } of this.#kept) daemon?.stop();
  }

  [Symbol.dispose](): void {
    for (const workspace of this.#kept) workspace[Symbol.dispose]();
  }
}
