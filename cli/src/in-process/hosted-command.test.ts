import fs from 'node:fs';
import { init } from '@shoal/clone';
import { loadConfig } from '@shoal/config';
import { Resources } from '@shoal/repo';
import { Sandbox } from '@shoal/test';
import { expect, test } from 'vitest';
import { runHostedCommand } from './hosted-command.ts';

/** What a command prints in an empty repository, on a screen of 123 columns. `undefined` if it gives up. */
async function run(hgrc: string, ...words: string[]): Promise<string | undefined> {
  using box = new Sandbox();
  const place = { env: { HOME: box.dir, HGRCPATH: box.path('hosted.rc') }, cwd: box.path('empty') };
  fs.writeFileSync(place.env.HGRCPATH, hgrc);
  init(
    place.cwd,
    loadConfig({ ...place, overrides: [] }, () => {}),
  );
  const line = { ...place, words, isOnScreen: false, columns: 123 };
  return (await runHostedCommand(line, () => new Resources(), new AbortController().signal))?.output.toString();
}

test("a template sees the width of the command's screen, not the daemon's", async () => {
  expect(await run('[ui]\nlogtemplate = {termwidth}', 'log', '-r', 'null')).toBe('123');
});

test('a revset alias is left to the command', async () => {
  const hgrc = '[revsetalias]\nmine = null';
  expect(await run(hgrc, 'log', '-q', '-r', 'null')).toBe('-1:000000000000\n');
  expect([await run(hgrc, 'log', '-r', 'mine'), await run(hgrc, 'log', '-r', 'mine^')]).toEqual([undefined, undefined]);
});
