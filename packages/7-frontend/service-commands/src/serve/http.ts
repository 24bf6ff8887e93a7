import { once } from 'node:events';
import fs from 'node:fs';
import type { Args } from '@shoal/arguments';
import { isRoot } from '@shoal/config';
import { ifExists, ignoringIoErrors, ShoalError } from '@shoal/core';
import { absolutePath, type Invocation, locateClone, withTypedPath } from '@shoal/invocation';
import { serveHttp } from '@shoal/server';
import { announce, parentOf, startInBackground } from './background.ts';
import { serverResources } from './resources.ts';

type ServeArgs = Args<
  'address' | 'port' | 'prefix' | 'accesslog' | 'errorlog' | 'ipv6' | 'print-url' | 'daemon' | 'pid-file'
>;

const FAILURE_LINE = '{"level":"warn"';

export async function runHttp(invocation: Invocation, args: ServeArgs): Promise<number> {
  const { config, terminal, context, surroundings } = invocation;
  const isDetached = parentOf(invocation) !== undefined;
  const folder = servedFolder(invocation, args.operands[0]);
  const overrides = (['address', 'port'] as const).flatMap((name) =>
    args.value(name) ? `web.${name}=${args.value(name)}` : [],
  );
  const configured = invocation.settings.in(isRoot(folder) ? folder : undefined);
  if (args.has('ipv6') && !configured.get('web.address')) overrides.unshift('web.address=::1');
  const settings = configured.withOverrides(overrides);
  if (!isDetached && !settings.get('remotefilelog.server') && isRoot(folder))
    terminal.warn('clones of this repository will not be shallow: remotefilelog.server is not set');
  if (args.has('daemon') && !isDetached) return startInBackground(invocation);

  const writeLog = await openLog(invocation, args.value('accesslog') ?? '-');
  const errorLog = args.value('errorlog');
  const writeError = errorLog === undefined ? undefined : await openLog(invocation, errorLog);
  // A log that cannot be written is no reason to stop serving.
  const log = (line: string) =>
    ignoringIoErrors(() => {
      writeLog(Buffer.from(line));
      if (line.startsWith(FAILURE_LINE)) writeError?.(Buffer.from(line));
    });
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
  const { address, port } = server.address;
  const bound = `${address.includes(':') ? `[${address}]` : address}:${port}`;
  const url = `http://${bound}/${prefix && `${prefix}/`}`;
  // As in hg, a script that starts a server in the background on a port of its choice is told nothing.
  const isSilent = isDetached && settings.get('web.port') !== 0 && !terminal.verbose;
  const greeting = isSilent ? '' : `listening at ${url} (bound to ${bound})`;
  await announce(invocation, args, args.has('print-url') ? url : greeting);
  if (!context.signal.aborted) await once(context.signal, 'abort');
  return 0;
}

async function openLog(invocation: Invocation, name: string): Promise<(line: Buffer) => void> {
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
