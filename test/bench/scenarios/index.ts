import type { Scenario } from '../scenario.ts';
import { clone } from './clone.ts';
import { crowd } from './crowd.ts';
import { day } from './day.ts';
import { annotate, diffs } from './deep.ts';
import { growth } from './growth.ts';
import { history } from './history.ts';
import { huge } from './huge.ts';
import { incremental } from './incremental.ts';
import { lfs } from './lfs.ts';
import { log } from './log.ts';
import { markers } from './markers.ts';
import { narrow } from './narrow.ts';
import { packs } from './packs.ts';
import { pull } from './pull.ts';
import { read } from './read.ts';
import { rebase } from './rebase.ts';
import { reflinks } from './reflinks.ts';
import { repack } from './repack.ts';
import { search } from './search.ts';
import { second } from './second.ts';
import { serve } from './serve.ts';
import { sparse } from './sparse.ts';
import { stack } from './stack.ts';
import { update } from './update.ts';
import { week } from './week.ts';
import { wide } from './wide.ts';

/** In the order in which they run. Those before `pull` need the clone as it was made, and `pull` and the four after it add to it. */
export const SCENARIOS: Readonly<Record<string, Scenario>> = {
  clone,
  serve,
  second,
  reflinks,
  read,
  search,
  update,
  pull,
  day,
  rebase,
  stack,
  markers,
  repack,
  incremental,
  packs,
  history,
  annotate,
  diffs,
  log,
  sparse,
  wide,
  narrow,
  growth,
  lfs,
  huge,
  crowd,
  week,
};
