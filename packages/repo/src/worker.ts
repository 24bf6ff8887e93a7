/** The module that worker threads load. */
import { serveTasks } from '@shoal/core';
import { CHECK_STAMPS } from '@shoal/worktree';
import { UNPACK, WRITE_CACHED } from './files/tasks.ts';

export default serveTasks([CHECK_STAMPS, UNPACK, WRITE_CACHED]);
