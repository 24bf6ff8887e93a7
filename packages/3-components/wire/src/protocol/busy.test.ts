import { expect, test } from 'vitest';
import { listen } from '../../test/client.ts';
import { BusyGate, busyError, ServerBusyError } from './busy.ts';

const date = 'Sun, 06 Nov 1994 08:49:30 GMT';

test.each([
  [429, '3', 3000],
  [503, 'Sun, 06 Nov 1994 08:49:37 GMT', 7000],
  [503, 'Sunday, 06-Nov-94 08:49:37 GMT', 7000],
  [503, 'Sun Nov  6 08:49:37 1994', 7000],
  [503, 'Sun, 06 Nov 1994 08:00:00 GMT', 0],
  [429, '-1', undefined],
  [503, 'soon', 'not busy'],
  [500, '3', 'not busy'],
])('%i with the Retry-After "%s" asks for %s', (statusCode, after, expected) => {
  const error = busyError({ statusCode, headers: { date, 'retry-after': after } }, 'busy');
  expect(error ? error.waitMs : 'not busy').toBe(expected);
});

const LIMITS = { askedPauses: 2, guessedPauses: 0, seconds: 600 };
const refuse = (waitMs) => Promise.reject(new ServerBusyError('HTTP Error 429', waitMs));

test('requests that are refused together share one pause, and none goes out during it', async () => {
  const gate = new BusyGate(LIMITS);
  const context = listen();
  const start = performance.now();
  let tries = 0;
  const attempt = async () => (tries++ < 8 ? refuse(20) : performance.now() - start);
  const waits = await Promise.all(Array.from({ length: 8 }, () => gate.run(context, attempt)));
  expect(Math.min(...waits)).toBeGreaterThanOrEqual(20);
  expect(context.shown()).toHaveLength(1);
});

test.each([
  [0, 3, 'the server is still busy after'],
  [undefined, 1, 'the server is busy; try again later'],
  [601_000, 1, 'a wait of 601 seconds is more than shoal.timeout allows'],
])('a server that keeps asking for %s ms is given up after %i tries', async (waitMs, expected, hint) => {
  let tries = 0;
  const error = await new BusyGate(LIMITS).run(listen(), () => ++tries && refuse(waitMs)).catch((thrown) => thrown);
  expect([tries, error.message, error.hint]).toEqual([expected, 'HTTP Error 429', expect.stringContaining(hint)]);
});

test.each(['interrupted', 'state'])('a pause is announced, and ends early as %s', async (code) => {
  const gate = new BusyGate(LIMITS);
  const context = listen();
  const waiting = gate.run(context, () => refuse(500_000));
  await expect.poll(context.shown).toEqual(['HTTP Error 429; trying again in 500 seconds']);
  if (code === 'state') gate.close();
  else context.abort();
  await expect(waiting).rejects.toMatchObject({ code });
});
