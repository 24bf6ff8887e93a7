import { spawnProgram } from '@shoal/core';
import type { Surroundings } from '@shoal/terminal';
import type { Interruption } from '../signals/interruption.ts';
import { isNamedHg } from './argv.ts';
import { spawnPager } from './pager.ts';
import { promptUser } from './prompt.ts';
import { ProcessScreen } from './screen.ts';
import { openStreams, processStderr, processStdin, processStdout } from './streams.ts';

/** The surroundings of a command that has this process to itself. */
export function processSurroundings(interruption: Interruption): Surroundings {
  return {
    cwd: () => process.cwd(),
    env: process.env,
    stdin: processStdin,
    stdout: processStdout,
    stderr: processStderr,
    openStreams,
    standsInForHg: isNamedHg(process.argv[1]),
    signal: interruption.signal,
    prompt: promptUser,
    screen: () => new ProcessScreen(),
    startProgram: (call) => spawnProgram(call, 'inherit'),
    startPager(command, cwd, env) {
      const pager = spawnPager(command, cwd, env);
      if (pager) interruption.followPager(pager.pid);
      return pager;
    },
    times() {
      const { user, system } = process.cpuUsage();
      return { real: process.uptime(), user: user / 1e6, system: system / 1e6 };
    },
    ownProcess: { ...interruption.controls, tellParent: process.send?.bind(process) },
  };
}
