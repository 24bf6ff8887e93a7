#!/usr/bin/env node
import fs from 'node:fs';
import { loadProgram } from './compiled.ts';
import { editionFor } from './editions.ts';
import { isQuick } from './shortcut/words.ts';
import { VERSION_LINE } from './version.ts';

/** The file that Node starts. It tries the smallest program that might do, and each passes on to a larger one. */

const STDOUT = 1;

const words = process.argv.slice(2);
const edition = editionFor(words[0]);
const runWhole = () => loadProgram(__dirname, 'cli', require).run();
const runEdition = () => (edition ? loadProgram(__dirname, edition, require).run(runWhole) : runWhole());

if (words.length === 1 && words[0] === '--version') printVersion();
else if (isQuick(words)) loadProgram(__dirname, 'shortcut', require).run(runEdition);
else runEdition();

function printVersion(): void {
  try {
    fs.writeSync(STDOUT, VERSION_LINE);
  } catch {
    // It knows what to do about a full disk, or a pipe that is closed or not ready.
    runWhole();
  }
}
