/** The module that worker threads load. */
import { serveTasks } from '@shoal/core';
import { UNPACK, WRITE_CACHED } from './files/tasks.ts';

export default serveTasks([UNPACK, WRITE_CACHED]);
