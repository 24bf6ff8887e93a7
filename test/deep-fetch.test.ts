import fs from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  cacheFiles,
  emptyCacheFlags,
  hgBatch,
  NO_EXTENSIONS,
  ownCacheFlags,
  REPORT_FETCHES,
  Sandbox,
  startHttpServer,
} from './support/index.ts';

const REVISIONS = 320;
/** The file that `debugbuilddag` rewrites in every changeset. */
const FILE = 'of';

/** Makes `server`, whose file has a long history with a merge, and its clone `work`. */
function makeDeepPair(box: Sandbox) {
  const url = box.initServer('server');
  box.hg('server', 'debugbuilddag', '--overwritten-file', `+100:fork +20:side *fork +20 /side +${REVISIONS - 142}`);
  box.shoal('.', 'clone', '-U', url, 'work');
}

const inFullClone = (box: Sandbox, args: string[]) =>
  hgBatch(box, [['--cwd', 'server', ...args]], NO_EXTENSIONS)[0].stdout;
const annotate = (rev: number | string) => ['annotate', '-r', `${rev}`, FILE];

describe('from a stock server', () => {
  const box = new Sandbox({ server: 'hg', daemon: 'off' });
  afterAll(() => box[Symbol.dispose]());
  beforeAll(() => makeDeepPair(box));
  const forget = () => fs.rmSync(box.path('work/.hg/shoal/annotate'), { recursive: true, force: true });
  const blobsBuilt = () => cacheFiles(box.path('server/.hg/remotefilelogcache')).length;

  test.each(['ssh', 'http'])('a long history comes as one filelog over %s, and hg can read it', async (scheme) => {
    forget();
    await using server = scheme === 'http' ? await startHttpServer(box, 'server') : undefined;
    const flags = [...ownCacheFlags(box, scheme), '--config', `paths.default=${server?.url ?? 'ssh://server/server'}`];
    const expected = inFullClone(box, annotate('tip'));
    expect((await box.startShoal('work', ...annotate('tip'), ...flags).ended).stdout).toBe(expected);
    expect(blobsBuilt()).toBeLessThanOrEqual(2);
    const offline = [...ownCacheFlags(box, scheme), '--config', 'ui.ssh=false'];
    expect(box.hg('work', 'cat', '-r', '110', FILE, ...offline)).toBe(inFullClone(box, ['cat', '-r', '110', FILE]));
  });

  test('annotate of a later revision reads only what came since, and survives damage to what it kept', () => {
    forget();
    box.shoal('work', ...annotate(REVISIONS - 11));
    const later = box.tryShoal('work', ...annotate('tip'), ...emptyCacheFlags(box), ...REPORT_FETCHES);
    expect(later.stdout).toBe(inFullClone(box, annotate('tip')));
    expect(Number(/(\d+) files fetched/.exec(later.stderr)[1])).toBeLessThanOrEqual(11);
    for (const folder of ['annotate', 'file-nodes']) {
      const files = cacheFiles(box.path('work/.hg/shoal', folder));
      expect(files).toHaveLength(1);
      fs.truncateSync(box.path('work/.hg/shoal', folder, files[0]), 100);
    }
    expect(box.shoal('work', ...annotate('tip'))).toBe(later.stdout);
  });

  test.each([[['log', '-p', '-T', '{rev}\n', FILE]], [['grep', '--diff', '7', FILE]]])(
    '%j prints what a full clone does',
    (args) => {
      expect(box.shoal('work', ...args, ...emptyCacheFlags(box))).toBe(inFullClone(box, args));
    },
  );

  test('a server that will not stream sends its filelogs in a bundle', () => {
    forget();
    fs.appendFileSync(box.path('server/.hg/hgrc'), '[server]\nuncompressed = False\n');
    const before = blobsBuilt();
    expect(box.shoal('work', ...annotate('tip'), ...emptyCacheFlags(box))).toBe(inFullClone(box, annotate('tip')));
    expect(blobsBuilt() - before).toBeLessThanOrEqual(2);
  });
});

describe('from shoal serve', () => {
  const box = new Sandbox({ server: 'shoal', daemon: 'off' });
  afterAll(() => box[Symbol.dispose]());
  beforeAll(() => {
    makeDeepPair(box);
    box.write('tap', `#!/bin/sh\n'${box.ssh}' "$@" | tee -a "$SANDBOX/received"\n`, 0o755);
  });

  function bytesFor(args: string[], cache: string) {
    box.write('received', '');
    fs.rmSync(box.path('work/.hg/shoal/annotate'), { recursive: true, force: true });
    const flags = [...ownCacheFlags(box, cache), '--config', `ui.ssh=${box.path('tap')}`];
    expect(box.shoal('work', ...args, ...flags)).toBe(inFullClone(box, args));
    return fs.statSync(box.path('received')).size;
  }

  test('the bytes of annotate grow no faster than the history', () => {
    expect(bytesFor(annotate('tip'), 'long')).toBeLessThan(6 * bytesFor(annotate(REVISIONS / 4), 'short'));
  });

  test('history that the client has is not sent again', () => {
    const whole = bytesFor(['cat', '-r', `${REVISIONS - 3}`, FILE], 'step');
    expect(bytesFor(['cat', '-r', 'tip', FILE], 'step')).toBeLessThan(whole / 10);
  });

  test('over http, groups serve a history and records serve a checkout', async () => {
    await using server = await startHttpServer(box, 'server');
    const run = (cwd: string, ...args: string[]) => box.startShoal(cwd, ...args, ...ownCacheFlags(box, 'http')).ended;
    expect((await run('.', 'clone', server.url, 'over-http')).status).toBe(0);
    const asked = new Set(server.commands().filter((name) => name.startsWith('shoal_')));
    expect([...asked]).toEqual(['shoal_history', 'shoal_piece', 'shoal_packs']);
    expect(server.commands().filter((name) => name === 'shoal_packs')).toHaveLength(1);
    expect((await run('over-http', ...annotate('tip'))).stdout).toBe(inFullClone(box, annotate('tip')));
    expect(server.commands().filter((name) => name === 'shoal_groups').length).toBeLessThanOrEqual(3);
    expect(server.commands().at(-1)).toBe('shoal_groups');
  });
});
