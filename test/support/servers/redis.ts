import fs from 'node:fs';
import { vi } from 'vitest';
import { startServer } from '../../../scripts/server.ts';
import type { Sandbox } from '../sandbox.ts';
import { freePort } from './port.ts';

/** A real `redis-server` on loopback. */
export async function startRedis(box: Sandbox, ...settings: string[]) {
  const port = String(await freePort());
  const dir = fs.mkdtempSync(box.path('redis-'));
  const command = ['redis-server', '--bind', '127.0.0.1', '--port', port, '--dir', dir, '--save', '', ...settings];
  const server = await startServer(command, { log: `${dir}/log`, ready: /Ready to accept connections/ });
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    ask: (...words: string[]) => box.run('redis-cli', ['-p', port, ...words]).stdout.trim(),
    [Symbol.asyncDispose]: () => server[Symbol.asyncDispose](),
  };
}

/** Three servers that share the keys. */
export async function startRedisCluster(box: Sandbox) {
  const nodes = [];
  for (let i = 0; i < 3; i++)
    nodes.push(await startRedis(box, '--cluster-enabled', 'yes', '--cluster-port', String(await freePort())));
  box.run('redis-cli', ['--cluster', 'create', ...nodes.map(({ port }) => `127.0.0.1:${port}`), '--cluster-yes']);
  await vi.waitUntil(() => nodes.every(({ ask }) => ask('cluster', 'info').includes('cluster_state:ok')), {
    timeout: 30_000,
    interval: 200,
  });
  return {
    nodes,
    async [Symbol.asyncDispose]() {
      await Promise.all(nodes.map((node) => node[Symbol.asyncDispose]()));
    },
  };
}
