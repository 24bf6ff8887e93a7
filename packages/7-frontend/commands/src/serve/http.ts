import { once } from 'node:events';
import fs from 'node:fs';
import type { Args } from '@shoal/arguments';
import { isRoot } from '@shoal/config';
import { ifExists, ignoringIoErrors, ShoalError, spawnDetached } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { absolutePath, type Invocation, locateClone, withTypedPath } from '@shoal/invocation';
import { serveHttp } from '@shoal/server';
import { FAILURE } from '@shoal/terminal';
import { serverResources } from './resources.ts';

type ServeArgs = Args<'address' | 'port' | 'prefix' | 'accesslog' | 'daemon' | 'pid-file'>;

/** Set for the process that `--daemon` starts. */
const IN_BACKGROUND = 'SHOAL_SERVE_DETACHED';

export async function runHttp(invocation: Invocation, args: ServeArgs): Promise<number> {
  const { config, terminal, context, surroundings, cwd } = invocation;
  const tellParent = config.env[IN_BACKGROUND] === undefined ? undefined : surroundings.ownProcess?.tellParent;
  const isDetached = tellParent !== undefined;
  const folder = servedFolder(invocation, args.operands[0]);
  const overrides = (['address', 'port'] as const).flatMap((name) =>
    args.value(name) ? `web.${name}=${args.value(name)}` : [],
  );
  const settings = invocation.settings.in(isRoot(folder) ? folder : undefined).withOverrides(overrides);
  if (!isDetached && !settings.get('remotefilelog.server') && isRoot(folder))
    terminal.warn('clones of this repository will not be shallow: remotefilelog.server is not set');
  if (args.has('daemon') && !isDetached) return startInBackground(invocation);

  const pidFile = args.value('pid-file');
  const writeLog = await openAccessLog(invocation, args.value('accesslog') ?? '-');
  // A log that cannot be written is no reason to stop serving.
  const log = (line: string) => ignoringIoErrors(() => writeLog(Buffer.from(line)));
  const prefix = (args.value('prefix') ?? '').split('/').filter(Boolean).join('/');
  surroundings.ownProcess?.dropDeadline();
  await using server = await serveHttp({
    folder,
    prefix,
    config,
    settings,
    log,
    resources: serverResources(invocation),
  });
  if (pidFile !== undefined) await withTypedPath(cwd, pidFile, (file) => fs.writeFileSync(file, `${process.pid}\n`));
  const { address, port } = server.address;
  const bound = `${address.includes(':') ? `[${address}]` : address}:${port}`;
  const greeting = `listening at http://${bound}/${prefix && `${prefix}/`} (bound to ${bound})`;
  if (isDetached) tellParent(greeting);
  else terminal.write(`${greeting}\n`);
  if (!context.signal.aborted) await once(context.signal, 'abort');
  return 0;
}

async function openAccessLog(invocation: Invocation, name: string): Promise<(line: Buffer) => void> {
  if (name === '-') return (line) => invocation.surroundings.stdout.write(line);
  const fd = await withTypedPath(invocation.cwd, name, (file) => fs.openSync(file, 'a'));
  invocation.use({ [Symbol.dispose]: () => fs.closeSync(fd) });
  return (line) => fs.writeFileSync(fd, line);
}

function servedFolder(invocation: Invocation, named: string | undefined): string {
  if (named === undefined) return locateClone(invocation).root;
  const folder = absolutePath(invocation.cwd, named);
  if (!ifExists(() => fs.statSync(folder))?.isDirectory())
    throw new ShoalError('not-found', `${named} is not a folder`);
  return fs.realpathSync(folder);
}

/** Runs the same command again, and returns once that listens or has said why it cannot. */
async function startInBackground({ config, terminal, cwd, words: typed }: Invocation): Promise<number> {
  // The last `--cwd` counts, and a relative one has already taken effect.
  const words = typed.toSpliced(typed.includes('--') ? typed.indexOf('--') : typed.length, 0, `--cwd=${cwd}`);
  const env = { ...config.env, [IN_BACKGROUND]: '1' };
  const call = { file: process.execPath, args: [BUNDLE_FILES.program, ...words], cwd, env };
  const child = spawnDetached(call, ['ignore', 'ignore', 'pipe', 'ipc']);
  child.stderr?.on('data', (chunk: Buffer) => terminal.warn(chunk.toString().trimEnd()));
  const [outcome] = await Promise.race([once(child, 'message'), once(child, 'close')]);
  if (typeof outcome !== 'string') return FAILURE;
  // The server lives on, and must not keep this process alive.
  child.stderr?.destroy();
  child.disconnect();
  child.unref();
  terminal.status(outcome);
  return 0;
}
