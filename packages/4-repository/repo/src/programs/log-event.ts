import type { Config } from '@shoal/config';
import { ignoringIoErrors, spawnDetached } from '@shoal/core';

/** The system limits each variable, and a traceback or a command line can be long. */
const LONGEST_VALUE = 32 << 10;

/** Starts the `[logtoprocess]` command of an event, if there is one, and neither waits for it nor reads its output. */
export function logEvent(
  config: Config,
  event: string,
  message: string,
  options: Readonly<Record<string, string | number>> = {},
): void {
  const command = config.raw('logtoprocess', event);
  if (!command) return;
  const variables = {
    EVENT: event,
    HGPID: process.pid,
    MSG1: message,
    ...Object.fromEntries(Object.entries(options).map(([name, value]) => [`OPT_${name.toUpperCase()}`, value])),
  };
  const texts = Object.entries(variables).map(([name, value]) => [
    name,
    String(value).replaceAll('\0', '').slice(0, LONGEST_VALUE),
  ]);
  const env = { ...config.env, ...Object.fromEntries(texts) };
  ignoringIoErrors(() => spawnDetached({ file: '/bin/sh', args: ['-c', command], cwd: config.cwd, env }))
    ?.on('error', () => {})
    .unref();
}
