import { afterAll, expect, test } from 'vitest';
import { CASES, diskTrials } from './torture/disk.ts';
import { FaultFixture } from './torture/fixture.ts';
import { printSeed, sample } from './torture/sample.ts';

const fixture = new FaultFixture('shoal');
afterAll(() => fixture[Symbol.dispose]());
const pick = sample(1);
printSeed();
const SAVING_DIRSTATE = 'renameSync .*/dirstate$';
/** Where two steps meet that no journal joins. */
const SEAMS = {
  clone: ['renameSync .*/.hg/requires$', 'rmSync .*/updatestate$'],
  update: ['openSync .*/clone/moved '],
  commit: [SAVING_DIRSTATE],
  amend: ['renameSync .*-amend.hg$'],
  shelve: ['openSync .*/clone/e/three '],
  unshelve: ['openSync .*/clone/d/one '],
  'unshelve with a merge': ['renameSync .*/shelvedstate$', 'rmSync .*/shelvedstate$'],
  merge: ['openSync .*/clone/d/one ', 'rmSync .*/updatestate$'],
  rebase: ['rmSync .*/updatestate$'],
  fold: ['rmSync .*/updatestate$'],
  undo: [SAVING_DIRSTATE],
  'undo of discarded edits': ['rmdirSync .*/clone/new$'],
  widen: ['renameSync .*/narrowspec.dirstate$'],
  narrow: ['unlinkSync .*/clone/d/two$'],
  sparse: ['unlinkSync .*/clone/d/one$'],
};

test.each(Object.keys(CASES))('%s loses nothing to a kill, a full disk or a deleted cache', (name) => {
  const trials = [...diskTrials(fixture, name, pick, { kills: SEAMS[name] })];
  expect(trials.length).toBeGreaterThan(1);
  for (const { name, run } of trials) expect(run, name).not.toThrow();
});
