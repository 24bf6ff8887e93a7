import type { Config } from '@shoal/config';
import { isShoalError, isSystemError, ShoalError } from '@shoal/core';
import type { CommandLine, RunCommand } from '@shoal/daemon';
import { ReadAttempt } from '@shoal/history';
import { hasHooks } from '@shoal/repo';
import { GLOBAL_FLAGS } from '../args/flags.ts';
import { parseArgs, UsageError } from '../args/parse.ts';
import { COMMANDS } from '../command-table/index.ts';
import { Invocation } from '../invocation.ts';
import { route } from '../route/route.ts';
import type { Pager } from '../terminal/pager.ts';
import type { Screen } from '../terminal/screen.ts';
import { STDOUT } from '../terminal/stream.ts';
import { Terminal } from '../terminal/terminal.ts';
import { isQuick } from './words.ts';

const LONGEST_OUTPUT = 2 << 20;
/** Damage to the cache is for the command's own process to mend and report. */
const NO_MENDING = ['--config', 'remotefilelog.validatecache=off'];

/** Runs a quick command inside the daemon. At any warning or error it gives up, and the command runs as usual. */
export const runAsGuest: RunCommand = async (line, admit, signal) => {
  const { words, env, cwd } = line;
  const screen = new Recorder(line);
  try {
    const way = isQuick(words) ? await route(COMMANDS, words, { env, cwd }) : undefined;
    if (way?.kind !== 'own' || !way.entry || !way.config) return undefined;
    const { config, entry } = way;
    // An alias or `[defaults]` may have made another command of it.
    const isHooked = ['pre', 'post', 'fail'].some((when) => hasHooks(config, `${when}-${entry.names[0]}`));
    if (isHooked || config.section('logtoprocess').length > 0 || !isQuick([entry.names[0], ...way.words]))
      return undefined;
    const { command } = await entry.load();
    const args = parseArgs([...NO_MENDING, ...way.words], { ...GLOBAL_FLAGS, ...command.flags });
    if (args.values('rev').some((rev) => isAlias(rev, config))) return undefined;
    const terminal = new Terminal(screen);
    await using invocation = new Invocation(args, terminal, { signal }, { env, cwd, admit });
    invocation.attempt = new ReadAttempt(true);
    const code = await command.run(invocation, args);
    terminal.finish();
    invocation.attempt.confirm();
    return code === 0 ? { output: Buffer.concat(screen.output), pager: screen.pager } : undefined;
  } catch (error) {
    if (isShoalError(error) || isSystemError(error) || error instanceof UsageError) return undefined;
    throw error;
  }
};

/** What looks like the name of one revision may stand for a query of any cost, which would hold the daemon up. */
function isAlias(rev: string, config: Config): boolean {
  return config.raw('revsetalias', rev.replace(/\^+$/, '')) !== undefined;
}

/** Stands for the terminal of another process. */
class Recorder implements Screen {
  readonly output: Uint8Array[] = [];
  pager: string | undefined;
  private size = 0;

  constructor(private readonly line: CommandLine) {}

  isTerminal(fd: number): boolean {
    return fd === STDOUT && this.line.isOnScreen;
  }

  columns(): number {
    return this.line.columns;
  }

  write(fd: number, bytes: Uint8Array): void {
    this.size += bytes.length;
    if (fd !== STDOUT || this.size > LONGEST_OUTPUT) throw new ShoalError('state', 'this output cannot be passed on');
    this.output.push(bytes);
  }

  startPager(program: string): Pager {
    this.pager = program;
    return { fd: STDOUT, close: async () => {} };
  }
}
