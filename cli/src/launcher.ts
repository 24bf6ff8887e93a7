#!/usr/bin/env node
import { loadProgram } from './compiled.ts';
import { isQuick } from './shortcut/words.ts';

/** The file that Node starts. Compiling would be most of a quick command, so that was done at build time. */

const words = process.argv.slice(2);
const runProgram = () => loadProgram(__dirname, 'cli', require).run();

if (isQuick(words)) loadProgram(__dirname, 'shortcut', require).run(runProgram);
else runProgram();
