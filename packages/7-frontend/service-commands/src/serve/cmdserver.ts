/** `serve --cmdserver`, through which editors and libraries such as python-hglib run many commands in one process. */
import { once } from 'node:events';
import net from 'node:net';
import { basename, dirname, resolve } from 'node:path';
import { type Args, earlyFlags } from '@shoal/arguments';
import { findRoot } from '@shoal/config';
import { checkpoint, decodeText, explainSystemError, runningProgram, ShoalError, startingFolder } from '@shoal/core';
import { BUNDLE_FILES } from '@shoal/daemon';
import { type Invocation, locateSettings } from '@shoal/invocation';
import { FAILURE, StreamSurroundings } from '@shoal/terminal';
import { announce, parentOf, startInBackground } from './background.ts';
import { Channels } from './channels.ts';

type CmdserverArgs = Args<'cmdserver' | 'address' | 'daemon' | 'pid-file'>;

const CODE_SIZE = 4;

export function runCmdserver(invocation: Invocation, args: CmdserverArgs): Promise<number> {
  const { config } = locateSettings(invocation);
  if (config.get('ui.message-output') === 'channel')
    invocation.terminal.warn('warning: shoal ignores ui.message-output');
  const mode = args.value('cmdserver');
  if (mode === 'unix') return serveSocket(invocation, args);
  if (mode !== 'pipe') throw new ShoalError('input', `unknown mode ${mode}`, { hint: "use 'pipe' or 'unix'" });
  for (const name of ['address', 'daemon', 'pid-file'] as const)
    if (args.has(name) || args.value(name)) throw new ShoalError('input', `--${name} needs --cmdserver unix`);
  return servePipe(invocation);
}

async function servePipe(invocation: Invocation): Promise<number> {
  const { surroundings, context, cwd } = invocation;
  const { stdin, stdout, signal } = surroundings;
  if (!stdin.read) throw new ShoalError('unsupported', 'a command server cannot run inside another');
  const channels = new Channels(stdin.read, (bytes) => stdout.write(bytes));
  // One command must not change how the process takes signals afterwards.
  const ownProcess = surroundings.ownProcess && { ...surroundings.ownProcess, dropDeadline: () => {} };
  // A client compares the name with the one that it asked for.
  const { env } = invocation.config;
  const encoding = env.HGENCODING || 'UTF-8';
  const { settings, repository } = inheritedFlags(invocation);
  channels.send('o', Buffer.from(`capabilities: getencoding runcommand\nencoding: ${encoding}\npid: ${process.pid}`));
  for (let name = channels.nextRequest(); name !== undefined; name = channels.nextRequest()) {
    if (name === 'getencoding') channels.send('r', Buffer.from(encoding));
    else if (name !== 'runcommand') throw new ShoalError('input', `unknown command ${name}`);
    else {
      const line = channels.readBlock();
      const words = line.length > 0 ? decodeText(line).split('\0') : [];
      const own = earlyFlags(words);
      const place = (own.value('repository') ?? own.value('cwd')) === undefined ? repository : [];
      const streams = new StreamSurroundings({ cwd: () => cwd, env, signal, ownProcess }, channels);
      streams.standsInForHg = true;
      const code = Buffer.alloc(CODE_SIZE);
      code.writeInt32BE(await invocation.dispatch([...settings, ...place, ...words], streams));
      channels.send('r', code);
    }
    await checkpoint(context.signal);
  }
  return 0;
}

/** The server's own settings and repository apply to each of its commands. */
function inheritedFlags(invocation: Invocation): { settings: string[]; repository: string[] } {
  const { root } = locateSettings(invocation);
  return {
    settings: invocation.config.overrides.map((setting) => `--config=${setting}`),
    repository: root === undefined || root === findRoot(invocation.cwd) ? [] : [`--repository=${root}`],
  };
}

/** As in hg, each connection gets a process of its own. */
async function serveSocket(invocation: Invocation, args: CmdserverArgs): Promise<number> {
  const { surroundings, context, cwd } = invocation;
  const address = args.value('address');
  if (!address) throw new ShoalError('input', 'no socket path specified with --address');
  if (args.has('daemon') && !parentOf(invocation)) return startInBackground(invocation);
  const { settings, repository } = inheritedFlags(invocation);
  const words = [BUNDLE_FILES.program, ...settings, ...repository, 'serve', '--cmdserver', 'pipe'];
  const workers = new Set<Promise<unknown>>();
  const server = net.createServer({ pauseOnConnect: true }, (socket) => {
    const { spawn } = process.getBuiltinModule('node:child_process');
    const options = { cwd: startingFolder(cwd), env: surroundings.env, detached: true };
    const { status } = runningProgram(
      spawn(process.execPath, words, { ...options, stdio: [socket, socket, 'ignore'] }),
    );
    socket.destroy();
    const ended: Promise<unknown> = status.catch(() => FAILURE).finally(() => workers.delete(ended));
    workers.add(ended);
  });
  surroundings.ownProcess?.dropDeadline();
  try {
    // A relative path fits in a socket's address, however long the absolute one is.
    process.chdir(dirname(resolve(cwd, address)));
    await once(server.listen(`./${basename(address)}`), 'listening');
  } catch (error) {
    throw explainSystemError(error, address);
  }
  try {
    await announce(invocation, args, `listening at ${address}`);
    if (!context.signal.aborted) await once(context.signal, 'abort');
  } finally {
    server.close();
  }
  await Promise.all(workers);
  return 0;
}
