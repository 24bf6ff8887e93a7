import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { isRoot } from '@shoal/config';
import { ifExists, ignoringIoErrors, ShoalError } from '@shoal/core';
import { serveHttp } from '@shoal/server';
import type { Args } from '../args/parse.ts';
import { locateClone } from '../find-clone.ts';
import type { Invocation } from '../invocation.ts';
import { stopWithoutDeadline } from '../signals/interrupt.ts';
import { FAILURE } from '../terminal/report.ts';
import { STDOUT, writeNow } from '../terminal/stream.ts';
import { serverResources } from './resources.ts';

type ServeArgs = Args<'address' | 'port' | 'prefix' | 'accesslog' | 'daemon' | 'pid-file'>;

/** Set for the process that `--daemon` starts. */
const IN_BACKGROUND = 'SHOAL_SERVE_DETACHED';

export async function runHttp(invocation: Invocation, args: ServeArgs): Promise<number> {
  const { config, terminal, context } = invocation;
  const isDetached = config.env[IN_BACKGROUND] !== undefined && process.send !== undefined;
  const folder = servedFolder(invocation, args.operands[0]);
  const overrides = (['address', 'port'] as const).flatMap((name) =>
    args.value(name) ? `web.${name}=${args.value(name)}` : [],
  );
  const settings = (isRoot(folder) ? config.withRepository(folder) : config).withOverrides(overrides);
  if (!isDetached && !settings.get('remotefilelog.server') && isRoot(folder))
    terminal.warn('clones of this repository will not be shallow: remotefilelog.server is not set');
  if (args.has('daemon') && !isDetached) return startInBackground(invocation);

  const [logFile, pidFile] = [args.value('accesslog'), args.value('pid-file')];
  const logFd = logFile === undefined || logFile === '-' ? STDOUT : fs.openSync(logFile, 'a');
  // A log that cannot be written is no reason to stop serving.
  const log = (line: string) => ignoringIoErrors(() => writeNow(logFd, Buffer.from(line)));
  const prefix = (args.value('prefix') ?? '').split('/').filter(Boolean).join('/');
  stopWithoutDeadline();
  await using server = await serveHttp({
    folder,
    prefix,
    config,
    settings,
    log,
    resources: serverResources(invocation),
  });
  if (pidFile !== undefined) fs.writeFileSync(pidFile, `${process.pid}\n`);
  const { address, port } = server.address;
  const bound = `${address.includes(':') ? `[${address}]` : address}:${port}`;
  const greeting = `listening at http://${bound}/${prefix && `${prefix}/`} (bound to ${bound})`;
  if (isDetached) process.send?.(greeting);
  else terminal.write(`${greeting}\n`);
  if (!context.signal.aborted) await once(context.signal, 'abort');
  return 0;
}

function servedFolder(invocation: Invocation, named: string | undefined): string {
  if (named === undefined) return locateClone(invocation).root;
  if (!ifExists(() => fs.statSync(named))?.isDirectory()) throw new ShoalError('not-found', `${named} is not a folder`);
  return fs.realpathSync(named);
}

/** Runs the same command again, and returns once that listens or has said why it cannot. */
async function startInBackground({ config, terminal, cwd }: Invocation): Promise<number> {
  // The last `--cwd` counts, and a relative one has already taken effect.
  const typed = process.argv.slice(2);
  const words = typed.toSpliced(typed.includes('--') ? typed.indexOf('--') : typed.length, 0, `--cwd=${cwd}`);
  const env = { ...config.env, [IN_BACKGROUND]: '1' };
  const child = spawn(process.execPath, [...process.argv.slice(1, 2), ...words], {
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  child.stderr?.on('data', (chunk: Buffer) => terminal.warn(chunk.toString().trimEnd()));
  const [outcome] = await Promise.race([once(child, 'message'), once(child, 'close')]);
  if (typeof outcome !== 'string') return FAILURE;
  terminal.status(outcome);
  return 0;
}
