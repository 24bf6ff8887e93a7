import { CACHE_TASKS } from '@shoal/cache';
import { CHECK_STAMPS } from '@shoal/worktree';
import { UNPACK, WRITE_CACHED } from './fetch/tasks.ts';
import { REFLINK_FILES } from './reflink/task.ts';

/** The tasks that a worker thread must serve for the operations on a clone. */
export const REPO_TASKS = [...CACHE_TASKS, CHECK_STAMPS, REFLINK_FILES, UNPACK, WRITE_CACHED];
