import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, expect, test, vi } from 'vitest';
import { PROJECT_ROOT, Sandbox, SHOAL } from './support/index.ts';

const box = new Sandbox({ daemon: 'off', commands: 'spawned' });
afterAll(() => box[Symbol.dispose]());

/** A copy of the built program, with the bytecode of the build. */
function install(name: string) {
  fs.cpSync(dirname(SHOAL), box.path(name), { recursive: true, filter: (path) => !path.endsWith('/bytecode') });
  fs.symlinkSync(join(PROJECT_ROOT, 'node_modules'), box.path(name, 'node_modules'));
  return box.path(name, 'shoal.cjs');
}

const startUp = (node: string, program: string) =>
  /^ok +start-up +(from bytecode|no bytecode)/m.exec(box.run(node, [program, 'doctor']).stdout)?.[1];

/** Waits for the recording that a command has started, and gives its folder. */
async function recorded(parent: string) {
  const folder = box.path(parent, ...fs.readdirSync(box.path(parent)));
  await vi.waitUntil(() => !fs.existsSync(join(folder, 'recording')), { timeout: 110_000, interval: 200 });
  return folder;
}

test('another executable of the same Node leaves the bytecode alone, and gets its own', async () => {
  const program = install('upgraded');
  const node = box.path('other-node');
  fs.copyFileSync(process.execPath, node, fs.constants.COPYFILE_FICLONE);
  // A Node that is linked to shared libraries looks for them beside itself.
  box.env.LD_LIBRARY_PATH = join(dirname(process.execPath), '../lib');
  expect(startUp(node, program)).toBe('no bytecode');
  await recorded('upgraded/bytecode');
  expect(startUp(node, program)).toBe('from bytecode');
  delete box.env.LD_LIBRARY_PATH;
  expect(fs.existsSync(box.path('home/.cache/shoal-bytecode'))).toBe(false);
});

test("damaged bytecode is not run, and new goes to the user's cache if the package cannot take it", async () => {
  const program = install('damaged');
  for (const name of fs.readdirSync(box.path('damaged')).filter((name) => name.endsWith('.bytecode'))) {
    const bytes = fs.readFileSync(box.path('damaged', name));
    fs.writeFileSync(box.path('damaged', name), bytes.fill(0xa5, bytes.length >> 1));
  }
  // Root may write to any folder, so a file stands in the way.
  box.write('damaged/bytecode', '');
  box.write('repo/file', 'text');
  for (const args of [['init'], ['commit', '-Am', 'one'], ['status']])
    expect(box.run(process.execPath, [program, ...args], { cwd: 'repo' })).toMatchObject({ status: 0, stderr: '' });
  const folder = await recorded('home/.cache/shoal-bytecode');
  expect(startUp(process.execPath, program)).toBe('from bytecode');

  // The mark keeps another recording from starting.
  fs.writeFileSync(join(folder, 'recording'), '');
  fs.chmodSync(join(folder, 'cli.bytecode'), 0o666);
  expect(startUp(process.execPath, program)).toBe('no bytecode');
});
