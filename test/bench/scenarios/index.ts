import type { Scenario } from '../scenario.ts';
import { clone } from './clone.ts';
import { crowd } from './crowd.ts';
import { day } from './day.ts';
import { history } from './history.ts';
import { incremental } from './incremental.ts';
import { lfs } from './lfs.ts';
import { log } from './log.ts';
import { packs } from './packs.ts';
import { pull } from './pull.ts';
import { repack } from './repack.ts';
import { serve } from './serve.ts';
import { sparse } from './sparse.ts';
import { wide } from './wide.ts';

/** In the order in which they run. `serve` and `pull` need the clone as it was made, and `day` commits to it. */
export const SCENARIOS: Readonly<Record<string, Scenario>> = {
  clone,
  serve,
  pull,
  day,
  repack,
  incremental,
  packs,
  history,
  log,
  sparse,
  wide,
  lfs,
  crowd,
};
