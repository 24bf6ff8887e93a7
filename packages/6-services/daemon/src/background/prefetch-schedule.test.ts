import { loadConfig } from '@shoal/config';
import { expect, test } from 'vitest';
import { PrefetchSchedule } from './prefetch-schedule.ts';

/** A schedule whose regular prefetch ran at time 0. */
async function scheduleWith(...overrides) {
  const config = loadConfig({ cwd: '/', env: { HGRCPATH: '' }, overrides }, () => {});
  const subject = { config, ms: 0, delays: {} };
  const schedule = new PrefetchSchedule(
    (job, delay) => Object.assign(subject.delays, { [job]: delay }),
    () => subject.ms,
  );
  const run = async (job) => {
    let asked: unknown;
    await schedule.run(job, async (request) => {
      asked = request;
    });
    return asked;
  };
  await run('regular');
  return Object.assign(subject, { schedule, run });
}

test.each([
  [true, ['edits', 'bisect', 'drafts', 'rebase', 'history', 'update']],
  [false, ['edits', 'bisect', 'drafts', 'rebase', 'history']],
])('prefetchdelay holds back only what is not urgent, until a command fetches (poll=%s)', async (poll, purposes) => {
  const s = await scheduleWith(`shoal.poll=${poll}`);
  s.ms = 20_000;
  s.schedule.noteChange(s.config);
  expect(s.delays).toEqual({ regular: 100, urgent: 1 });
  expect(await s.run('urgent')).toMatchObject({ purposes });
  s.schedule.noteCommand(false);
  expect(await s.run('urgent')).toBeUndefined();
  s.schedule.noteCommand(true);
  expect(await s.run('urgent')).toMatchObject({ purposes: expect.arrayContaining(['bookmarks']) });
  s.schedule.noteCommand(true);
  expect(await s.run('urgent')).toBeUndefined();
});

test('commands put urgent work off, but not for ever', async () => {
  const s = await scheduleWith();
  s.schedule.noteEdits(['a']);
  const delays = [900, 9500, 10_000].map((ms) => {
    s.ms = ms;
    s.schedule.noteCommand(false);
    return s.delays.urgent;
  });
  expect(delays).toEqual([1, 0.5, 0]);
});

test('edits that could not be fetched for are kept', async () => {
  const s = await scheduleWith();
  s.schedule.noteEdits(['a']);
  await expect(s.schedule.run('urgent', () => Promise.reject(new Error('offline')))).rejects.toThrow('offline');
  s.delays = {};
  s.schedule.retry();
  expect([s.delays, await s.run('urgent')]).toMatchObject([{ urgent: 1 }, { edited: ['a'] }]);
});
