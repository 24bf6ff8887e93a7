/**
 * Records bytecode for the Node that runs this. The build runs it, and so does installing the package. Bytecode for all of
 * a program takes as long to load as its source does to parse, so each gets only that of a few sample commands.
 */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeError } from '@shoal/core';
import { bytecodeFile, loadProgram, PROGRAMS, type Program } from './compiled.ts';

const RECORDED = 'SHOAL_RECORD_BYTECODE';
const SETTINGS =
  '[ui]\nusername = sample\n[shoal]\ndaemon = false\n[remotefilelog]\nserver = true\ncachepath = ~/cache\n';

const recorded = PROGRAMS.find((program) => program === process.env[RECORDED]);
if (recorded) record(recorded);
else warmUp();

/** Runs the command line of this process, and adds what that compiled to the program's bytecode. */
function record(program: Program): void {
  const { script, run } = loadProgram(__dirname, program, require);
  process.on('exit', () => {
    const file = bytecodeFile(__dirname, program);
    fs.writeFileSync(`${file}~`, script.createCachedData());
    fs.renameSync(`${file}~`, file);
  });
  run(() => {});
}

function warmUp(): void {
  const home = fs.mkdtempSync(join(tmpdir(), 'shoal-warm-up-'));
  try {
    runSamples(home);
  } catch (error) {
    console.warn(`shoal works, but will start more slowly: ${describeError(error)}`);
  } finally {
    fs.rmSync(home, { recursive: true, force: true });
  }
}

function runSamples(home: string): void {
  const write = (file: string, text: string) => fs.appendFileSync(join(home, file), text);
  const run = (program: Program | undefined, line: string) => {
    const env = { HOME: home, XDG_RUNTIME_DIR: home, HGRCPATH: join(home, 'hgrc'), [RECORDED]: program };
    const file = program ? __filename : join(__dirname, 'shoal.cjs');
    execFileSync(process.execPath, [file, ...line.split(' ')], { cwd: home, env, stdio: 'pipe' });
  };
  write('hgrc', SETTINGS);
  run(undefined, 'init server');
  write('server/file', 'one\n');
  run(undefined, 'commit -R server -Am one');
  run(undefined, 'clone server clone');
  write('clone/file', 'two\n');
  run('cli', 'files -R clone');
  run('read', 'diff -R clone');
  run('read', 'log -R clone -l 1');
  run('shelve', 'shelve -R clone');
  run('shelve', 'unshelve -R clone');
  run('commit', 'commit -R clone -m two');
  run('update', 'update -R clone 0');
  // A dead socket makes the shortcut run all of its request.
  fs.mkdirSync(join(home, 'shoal'), { recursive: true, mode: 0o700 });
  write('shoal/dead.sock', '');
  run('shortcut', 'status');
}
