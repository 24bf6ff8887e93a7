/** The module that worker threads load. */
import { CACHE_TASKS } from '@shoal/cache';
import { serveTasks } from '@shoal/core';
import { CHECK_STAMPS } from '@shoal/worktree';
import { UNPACK, WRITE_CACHED } from './files/tasks.ts';

export default serveTasks([...CACHE_TASKS, CHECK_STAMPS, UNPACK, WRITE_CACHED]);
