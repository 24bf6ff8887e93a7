import { GLOBAL_FLAGS, parseArgs, UsageError } from '@shoal/arguments';
import { COMMANDS } from '@shoal/commands';
import type { Config } from '@shoal/config';
import { isShoalError, isSystemError, ShoalError } from '@shoal/core';
import type { CommandLine, RunCommand } from '@shoal/daemon';
import { ReadAttempt } from '@shoal/history';
import { Invocation } from '@shoal/invocation';
import { hasHooks } from '@shoal/repo';
import { route } from '@shoal/routing';
import { DEFAULT_COLUMNS, type Pager, Terminal } from '@shoal/terminal';
import { isHostable } from '../launch/hostable.ts';
import { BufferedOutput, BufferedSurroundings } from './buffered-surroundings.ts';

const LONGEST_OUTPUT = 2 << 20;
/** The daemon leaves a damaged cache alone, so that the command's own process repairs and reports it. */
const NO_CACHE_REPAIR = ['--config', 'remotefilelog.validatecache=off'];

/** Runs a command inside the daemon. At any warning or error it gives up, and the command runs in its own process. */
export const runHostedCommand: RunCommand = async (line, openHostedResources, signal) => {
  const { words } = line;
  const surroundings = new HostedSurroundings(line, signal);
  try {
    const routed = isHostable(words) ? route(COMMANDS, words, surroundings) : undefined;
    if (routed?.kind !== 'own' || !routed.entry || !routed.config) return undefined;
    const { config, settings, entry } = routed;
    // An alias or `[defaults]` may have made another command of it.
    const isHooked = ['pre', 'post', 'fail'].some((when) => hasHooks(config, `${when}-${entry.names[0]}`));
    if (isHooked || config.section('logtoprocess').length > 0 || !isHostable([entry.names[0], ...routed.words]))
      return undefined;
    const { command } = await entry.load();
    const args = parseArgs([...NO_CACHE_REPAIR, ...routed.words], { ...GLOBAL_FLAGS, ...command.flags });
    if (args.values('rev').some((rev) => isRevsetAlias(rev, config))) return undefined;
    const terminal = new Terminal(surroundings);
    await using invocation = new Invocation({ words, args, terminal, surroundings, settings, openHostedResources });
    invocation.attempt = new ReadAttempt(true);
    const code = await command.run(invocation, args);
    terminal.finish();
    invocation.attempt.confirm();
    return code === 0 ? { output: surroundings.stdout.bytes, pager: surroundings.pager } : undefined;
  } catch (error) {
    if (isShoalError(error) || isSystemError(error) || error instanceof UsageError) return undefined;
    throw error;
  }
};

/** What looks like the name of one revision may stand for a query of any cost, which would hold the daemon up. */
function isRevsetAlias(rev: string, config: Config): boolean {
  return config.raw('revsetalias', rev.replace(/\^+$/, '')) !== undefined;
}

/** Records what the caller is to print, and which pager it is to start. */
class HostedSurroundings extends BufferedSurroundings {
  override readonly stdout: HostedOutput;
  override readonly stderr = new HostedOutput({ isOnScreen: false, columns: DEFAULT_COLUMNS }, 0);
  pager: string | undefined;

  constructor(line: CommandLine, signal: AbortSignal) {
    super({ cwd: line.cwd, env: line.env, signal });
    this.stdout = new HostedOutput(line, LONGEST_OUTPUT);
  }

  override startPager(command: string): Pager {
    this.pager = command;
    return { write: (bytes) => this.stdout.write(bytes), close: async () => {} };
  }
}

/** One of the caller's output streams. Writing more than `room` bytes to it makes the command give up. */
class HostedOutput extends BufferedOutput {
  constructor(
    private readonly screen: Pick<CommandLine, 'isOnScreen' | 'columns'>,
    private room: number,
  ) {
    super();
  }

  override isTerminal(): boolean {
    return this.screen.isOnScreen;
  }

  override columns(): number {
    return this.screen.columns;
  }

  override write(bytes: Uint8Array): void {
    this.room -= bytes.length;
    if (this.room < 0) throw new ShoalError('state', 'this output cannot be passed on');
    super.write(bytes);
  }
}
