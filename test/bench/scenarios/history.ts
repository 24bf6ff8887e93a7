import fs from 'node:fs';
import { join } from 'node:path';
import { pathToText } from '@shoal/core';
import { startServer } from '../../../scripts/server.ts';
import type { ClientRun } from '../client-run.ts';
import { CLIENTS } from '../clients.ts';
import { removeFolder } from '../disk.ts';
import { repeatWarm } from '../repeat.ts';
import type { Scenario } from '../scenario.ts';
import type { Workspace } from '../workspace.ts';

const ANNOTATED_REVISIONS = 200;
const LOGGED_COMMITS = 100;
/** Nothing may refill the cache between its emptying and the command. */
export const NO_PREFETCH = { 'remotefilelog.backgroundprefetch': false, 'shoal.poll': false };

interface Case {
  readonly title: string;
  readonly hg: readonly string[];
  readonly git: readonly string[];
  /** The part of the output that hg's and git's formats have in common. */
  readonly gist?: (output: string) => string;
}

/** Commands that read many old revisions, with an empty cache and a distant server. */
export const history: Scenario = {
  clients: CLIENTS,
  async run(clientRun) {
    const { client, bench } = clientRun;
    using workspace = clientRun.newWorkspace(NO_PREFETCH);
    workspace.cloneWithoutCheckout(clientRun.monorepoUrl());
    workspace.pointAt(clientRun.monorepoUrl(bench.network.far));
    await using _connection = client === 'git' ? await shareConnection(clientRun, workspace) : undefined;

    const empty = cacheEmptier(workspace);
    const starts: Record<string, () => void> = { [client]: empty };
    if (workspace.daemon) {
      const [unrelated] = bench.fixtures.hg().filesAtTip();
      starts['shoal, connected'] = () => {
        empty();
        workspace.run('cat', '-r', 'tip', `path:${pathToText(unrelated.path)}`);
      };
    }

    for (const { title, hg, git, gist } of [annotate(clientRun), logWithPatches(clientRun)]) {
      for (const [label, start] of Object.entries(starts)) {
        const samples = await repeatWarm(bench.runs, () => {
          start();
          return workspace.time(...(client === 'git' ? git : hg));
        });
        const { output } = samples.at(-1);
        const results = { output: client === 'git' ? undefined : output, lines: gist?.(output) };
        clientRun.record(`${title}, ${bench.network.far.name}`, { label, samples, results });
      }
    }
  },
};

/** The most edited file, at the commit that gave it just so many revisions. */
function annotate({ bench: { fixtures } }: ClientRun): Case {
  const revisions = fixtures.hg().historyOf(fixtures.subjects().files[0]).slice(0, ANNOTATED_REVISIONS);
  const { path, link } = revisions.at(-1);
  return {
    title: `annotate of a file with ${revisions.length} revisions`,
    hg: ['annotate', '-r', `${link}`, pathToText(path)],
    git: ['blame', '-s', fixtures.gitIds()[link], '--', pathToText(path)],
    gist: annotatedText,
  };
}

/** The file's text, from the output of `annotate` or of `git blame -s`. */
function annotatedText(output: string): string {
  return output.replace(/^(?: *\d+:|\^?[0-9a-f]+(?: \S+)? +\d+\)) /gm, '');
}

/** git lists commits by date, so it is given the same ones by name. */
function logWithPatches({ bench: { fixtures } }: ClientRun): Case {
  const commits = fixtures.gitIds().slice(-LOGGED_COMMITS).reverse();
  return {
    title: `log -p -l ${LOGGED_COMMITS}`,
    hg: ['log', '-p', '-l', `${LOGGED_COMMITS}`],
    git: ['log', '-p', '--no-renames', '--diff-merges=first-parent', '--no-walk=unsorted', ...commits],
  };
}

/** Returns what takes the workspace back to how it is now: no file contents on disk, and none in a daemon's memory. */
export function cacheEmptier({ client, cache, daemon }: Workspace): () => void {
  if (client !== 'git') {
    return () => {
      daemon?.stop();
      removeFolder(cache);
    };
  }
  const packs = join(cache, 'pack');
  const cloned = fs.readdirSync(packs);
  return () => {
    for (const name of fs.readdirSync(packs)) if (!cloned.includes(name)) fs.rmSync(join(packs, name));
  };
}

/** git runs ssh anew for each fetch. This spares it the handshakes, as OpenSSH's ControlMaster does for a user. */
function shareConnection({ bench: { network } }: ClientRun, workspace: Workspace) {
  // The socket's path is relative to the clone, since a long one is refused.
  const ssh = `${network.ssh} -o ControlPath=../ssh-control`;
  workspace.env.GIT_SSH_COMMAND = ssh;
  return startServer(['sh', '-c', `exec ${ssh} -v -M -N ${network.far.url}`], {
    cwd: workspace.clone,
    log: join(workspace.dir, 'ssh.log'),
    ready: /Entering interactive session/,
  });
}
