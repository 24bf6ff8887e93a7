/** The archive of `doctor --report`. It reads no file of the working copy, and no revision. */
import os from 'node:os';
import { buffer } from 'node:stream/consumers';
import { encodeText, explainSystemError, isShoalError, pathFromLatin1 } from '@shoal/core';
import { DaemonControl } from '@shoal/daemon';
import { CONTAINERS, inOnePiece } from '@shoal/inspect';
import { openResources } from '@shoal/invocation';
import { describeCache } from '@shoal/maintenance';
import { version } from '../../../../package.json';
import type { CheckSubject } from './finding.ts';
import { describeSettings, redact } from './redact.ts';
import type { CheckResult } from './run.ts';

/** A gzipped tar file. A part that cannot be made holds the reason, since a report is for when things are broken. */
export async function buildReport(subject: CheckSubject, checks: readonly CheckResult[]): Promise<Buffer> {
  const { invocation, config, repo } = subject;
  const { context } = invocation;
  const clean = (text: string) => redact(text, config);
  // Each string is cleaned before JSON escapes it.
  const json = (value: unknown) =>
    `${JSON.stringify(value ?? null, (_, field) => (typeof field === 'string' ? clean(field) : field), 1)}\n`;
  const parts: Record<string, () => Promise<string> | string> = {
    'versions.json': () =>
      json({
        shoal: version,
        node: process.versions,
        system: `${os.type()} ${os.release()} ${os.arch()}`,
        requirements: repo && [...repo.requirements.read()],
      }),
    'checks.json': () => json(checks),
    'settings.txt': () => clean(describeSettings(config)),
    'daemon.json': async () => json(await new DaemonControl(config, context).status()),
    'daemon.log': () => clean(new DaemonControl(config, context).log().toString()),
    async 'cache.json'() {
      const resources = repo?.resources ?? openResources(invocation, false);
      return json(await describeCache({ config, resources, roots: repo?.isShallow ? [repo.root] : [] }, context));
    },
  };
  const members = [];
  for (const [name, make] of Object.entries(parts)) {
    let text: string;
    try {
      text = await make();
    } catch (thrown) {
      const error = explainSystemError(thrown);
      if (!isShoalError(error) || error.code === 'interrupted') throw error;
      text = json({ error: error.message });
    }
    members.push({
      path: pathFromLatin1(`shoal-report/${name}`),
      flag: '' as const,
      read: async () => inOnePiece(encodeText(text)),
    });
  }
  return buffer(await CONTAINERS.tgz.pack(members, new Date()));
}
