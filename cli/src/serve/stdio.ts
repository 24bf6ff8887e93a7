import fs from 'node:fs';
import { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import { serveStdio } from '@shoal/server';
import { locateClone } from '../find-clone.ts';
import type { Invocation } from '../invocation.ts';
import { STDOUT } from '../terminal/stream.ts';
import { serverResources } from './resources.ts';

export async function runStdio(invocation: Invocation): Promise<number> {
  const { config, terminal, context } = invocation;
  const { root } = locateClone(invocation);
  const output = openOutput();
  const say = (line: string) => terminal.warn(line);
  try {
    await serveStdio({
      root,
      config,
      resources: serverResources(invocation),
      input: process.stdin,
      output,
      say,
      signal: context.signal,
    });
  } finally {
    if (!context.signal.aborted) await new Promise((resolve) => output.write('', resolve));
  }
  return 0;
}

/** `process.stdout` blocks on a full pipe, and a client that writes many requests before it reads would then hang. */
function openOutput(): Writable {
  const stats = fs.fstatSync(STDOUT);
  return stats.isFIFO() || stats.isSocket() ? new Socket({ fd: STDOUT, readable: false }) : process.stdout;
}
