#!/usr/bin/env node
/** The file that Node starts. Compiling the program would be most of a quick command, so that was done at build time. */
import { loadProgram } from './compiled.ts';

loadProgram(__dirname, require).run();
