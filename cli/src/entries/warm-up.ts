/**
 * Records bytecode for the Node that runs this. The build runs it, and so does installing the package. A command that finds
 * no bytecode starts it in the background, with the folder to fill. Bytecode for all of the program takes as long to load as
 * its source does to parse, so it gets only that of a few sample commands.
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
import type { Program } from '../launch/load.ts';

/** For a sample command: the folder of the bytecode that it adds to, or nothing if it only prepares the others. */
const RECORDED = 'SHOAL_RECORD_BYTECODE';
const SETTINGS =
  '[ui]\nusername = sample\n[shoal]\ndaemon = false\n[remotefilelog]\nserver = true\ncachepath = ~/cache\n';
const FILE_MODE = 0o644;
/** If a Node is still in use after this long, its bytecode is recorded again. */
const KEPT_MS = 30 * 24 * 3600_000;

if (process.env[RECORDED] !== undefined) runSample(process.env[RECORDED]);
else if (process.argv[2]) recordInBackground(process.argv[2]);
else recordOnInstalling();

/** Runs the command line of this process, and adds what that compiled to the program's bytecode in `folder`. */
function runSample(folder: string): void {
  const runtime = describeRuntime();
  const file = folder && bytecodeFile(folder);
  const { script, evaluate } = loadProgram<Program>(
    __dirname,
    file ? readBytecode(file, runtime, true) : undefined,
    require,
  );
  if (file) process.on('exit', () => fs.writeFileSync(file, formatBytecode(runtime, script.createCachedData())));
  void evaluate().runCommand(process.argv.slice(2));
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
    const file = bytecodeFile(folder);
    fs.writeFileSync(`${file}~`, fs.readFileSync(bytecodeFile(home)), { mode: FILE_MODE });
    fs.renameSync(`${file}~`, file);
  } finally {
    fs.rmSync(home, { recursive: true, force: true });
  }
}

function runSamples(home: string): void {
  const write = (file: string, text: string) => fs.appendFileSync(join(home, file), text);
  const run = (line: string, isRecorded = true) => {
    const env = {
      HOME: home,
      XDG_RUNTIME_DIR: home,
      HGRCPATH: join(home, 'hgrc'),
      LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
      [RECORDED]: isRecorded ? home : '',
    };
    execFileSync(process.execPath, [__filename, ...line.split(' ')], { cwd: home, env, stdio: 'pipe' });
  };
  write('hgrc', SETTINGS);
  run('init server', false);
  write('server/file', 'one\n');
  run('commit -R server -Am one', false);
  run('clone server clone', false);
  write('clone/file', 'two\n');
  for (const line of ['status', 'diff', 'log -l 1', 'commit -m two', 'update 0']) run(`${line} -R clone`);
}
