#!/usr/bin/env node
import fs from 'node:fs';
import { findBytecode, loadProgram } from '@shoal/bytecode';
import { VERSION_LINE } from '@shoal/commands';
import { editionFor } from '../launch/editions.ts';
import { isHostable } from '../launch/hostable.ts';
import type { Program } from '../launch/programs.ts';
import { requestRecording } from '../launch/request-recording.ts';

/** The file that Node starts. It tries the smallest program that might do, and each passes on to a larger one. */

const STDOUT = 1;

const words = process.argv.slice(2);
const edition = editionFor(words[0]);
const runWhole = () => run('cli');
const runEdition = () => (edition ? run(edition, runWhole) : runWhole());

if (words.length === 1 && words[0] === '--version') printVersion();
else if (isHostable(words)) run('shortcut', runEdition);
else runEdition();

function run(program: Program, otherwise?: () => void): void {
  const bytecode = findBytecode(__dirname, program, process.env);
  // The recording starts at exit, so that it does not compete with the command.
  if (!bytecode) process.once('exit', () => requestRecording(__dirname));
  loadProgram(__dirname, program, bytecode, require).run(otherwise);
}

function printVersion(): void {
  try {
    fs.writeSync(STDOUT, VERSION_LINE);
  } catch {
    // The whole program handles a full disk, or a pipe that is closed or not ready.
    runWhole();
  }
}
