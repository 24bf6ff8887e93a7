/** The module that worker threads load. */
import { serveTasks } from '@shoal/core';
import { REPO_TASKS } from '@shoal/files';
import { BUILD_RECORDS } from '@shoal/server';

export default serveTasks([...REPO_TASKS, BUILD_RECORDS]);
