import { isShoalError, isSystemError, silentContext } from '@shoal/core';
import { type Sighting, sightDaemons } from '../protocol/address.ts';
import type { Transcript } from '../protocol/replies.ts';
import type { CommandLine } from '../protocol/requests.ts';
import { call } from './call.ts';

/** Just over one beat. A frozen daemon is waited for once more by the command itself. */
const PATIENCE_MS = 350;

/** Has whichever daemon has the clone's cache run a command that changes nothing. `undefined` means: run it here. */
export async function askToRun(line: CommandLine): Promise<Transcript | undefined> {
  const ask = async (daemon: Sighting): Promise<Transcript> => {
    const outcome = await call<'run'>(daemon, { kind: 'run', line }, silentContext(), PATIENCE_MS);
    if (outcome.kind === 'answered') outcome.socket.destroy();
    return (outcome.kind === 'answered' && outcome.value) || Promise.reject();
  };
  try {
    return await Promise.any(sightDaemons(line.env).map(ask));
  } catch (error) {
    if (error instanceof AggregateError || isShoalError(error) || isSystemError(error)) return undefined;
    throw error;
  }
}
