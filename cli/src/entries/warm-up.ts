/**
 * Records bytecode for the Node that runs this. The build runs it, and so does installing the package. A command that finds
 * no bytecode starts it in the background, with the folder to fill. Bytecode for all of a program takes as long to load as
 * its source does to parse, so each gets only that of a few sample commands.
 */
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { constants, setPriority, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import {
  bytecodeFile,
  describeRuntime,
  formatBytecode,
  loadProgram,
  RECORDING_MARK,
  readBytecode,
} from '@shoal/bytecode';
import { describeError, ignoringIoErrors } from '@shoal/core';
import { PROGRAMS, type Program } from '../launch/programs.ts';

/** For a sample command: the program to run, and the folder of the bytecode that it adds to. */
const SAMPLED = 'SHOAL_SAMPLE_PROGRAM';
const RECORDED = 'SHOAL_RECORD_BYTECODE';
const SETTINGS =
  '[ui]\nusername = sample\n[shoal]\ndaemon = false\n[remotefilelog]\nserver = true\ncachepath = ~/cache\n';
const FILE_MODE = 0o644;
/** If a Node is still in use after this long, its bytecode is recorded again. */
const KEPT_MS = 30 * 24 * 3600_000;

const sampled = PROGRAMS.find((program) => program === process.env[SAMPLED]);
if (sampled) runSample(sampled, process.env[RECORDED]);
else if (process.argv[2]) recordInBackground(process.argv[2]);
else recordOnInstalling();

/** Runs the command line of this process, and adds what that compiled to the program's bytecode in `folder`. */
function runSample(program: Program, folder: string | undefined): void {
  const runtime = describeRuntime();
  const file = folder && bytecodeFile(folder, program);
  const { script, run } = loadProgram(
    __dirname,
    program,
    file ? readBytecode(file, runtime, true) : undefined,
    require,
  );
  if (file) process.on('exit', () => fs.writeFileSync(file, formatBytecode(runtime, script.createCachedData())));
  run(() => {});
}

function recordOnInstalling(): void {
  try {
    record(__dirname);
  } catch (error) {
    console.warn(`shoal works, but will start more slowly: ${describeError(error)}`);
  }
}

function recordInBackground(folder: string): void {
  ignoringIoErrors(() => setPriority(constants.priority.PRIORITY_LOW));
  record(folder);
  fs.rmSync(join(folder, RECORDING_MARK), { force: true });
  for (const name of fs.readdirSync(dirname(folder))) {
    const other = join(dirname(folder), name);
    const isOld = /^[\da-f]{1,8}$/.test(name) && Date.now() - fs.statSync(other).mtimeMs > KEPT_MS;
    if (isOld) fs.rmSync(other, { recursive: true, force: true });
  }
}

function record(folder: string): void {
  const home = fs.mkdtempSync(join(tmpdir(), 'shoal-warm-up-'));
  try {
    runSamples(home);
    for (const program of PROGRAMS) {
      const file = bytecodeFile(folder, program);
      fs.writeFileSync(`${file}~`, fs.readFileSync(bytecodeFile(home, program)), { mode: FILE_MODE });
      fs.renameSync(`${file}~`, file);
    }
  } finally {
    fs.rmSync(home, { recursive: true, force: true });
  }
}

function runSamples(home: string): void {
  const write = (file: string, text: string) => fs.appendFileSync(join(home, file), text);
  const run = (program: Program | undefined, line: string) => {
    const env = {
      HOME: home,
      XDG_RUNTIME_DIR: home,
      HGRCPATH: join(home, 'hgrc'),
      LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
      [SAMPLED]: program ?? 'cli',
      [RECORDED]: program && home,
    };
    execFileSync(process.execPath, [__filename, ...line.split(' ')], { cwd: home, env, stdio: 'pipe' });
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
  // With a socket file, even a dead one, the shortcut runs all the code that sends a request.
  fs.mkdirSync(join(home, 'shoal'), { recursive: true, mode: 0o700 });
  write('shoal/dead.sock', '');
  run('shortcut', 'status');
}
