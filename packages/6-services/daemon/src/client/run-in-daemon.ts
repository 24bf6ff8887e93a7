import { isShoalError, isSystemError, silentContext } from '@shoal/core';
import { type DaemonSocket, listDaemonSockets } from '../protocol/address.ts';
import type { CommandOutput } from '../protocol/replies.ts';
import type { CommandLine } from '../protocol/requests.ts';
import { callDaemon } from './call.ts';

/**
 * Just over one heartbeat. It is short because the command, once it runs by itself, waits for a frozen daemon again.
 */
const SILENCE_TIMEOUT_MS = 350;

/**
 * Asks all of the user's daemons to run a read-only command; the one that serves the clone's cache does so. Returns
 * `undefined` if the command must run in this process.
 */
export async function runInDaemon(line: CommandLine): Promise<CommandOutput | undefined> {
  const ask = async (daemon: DaemonSocket): Promise<CommandOutput> => {
    const outcome = await callDaemon<'run'>(daemon, { kind: 'run', line }, silentContext(), SILENCE_TIMEOUT_MS);
    if (outcome.kind === 'answered') outcome.socket.destroy();
    return (outcome.kind === 'answered' && outcome.value) || Promise.reject();
  };
  try {
    return await Promise.any(listDaemonSockets(line.env).map(ask));
  } catch (error) {
    if (error instanceof AggregateError || isShoalError(error) || isSystemError(error)) return undefined;
    throw error;
  }
}
