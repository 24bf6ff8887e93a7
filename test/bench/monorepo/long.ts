/** A repository of one file and any number of changesets. `hg unbundle` would take minutes over half a million. */
import fs from 'node:fs';
import { join } from 'node:path';
import { HG_SERVER_CONFIG } from './fixture.ts';
import { author, START_TIME } from './history.ts';
import { Line } from './line.ts';
import { HgServer } from './server.ts';

const FILE = 'counter';
const AUTHORS = 50;
const SECONDS_BETWEEN_COMMITS = 60;

export function buildLongHistory(dir: string, changesets: number): void {
  const [changelog, manifests, file] = [new Line(changesets), new Line(changesets), new Line(changesets)];
  for (let rev = 0; rev < changesets; rev++) {
    const manifest = manifests.add(`${FILE}\0${file.add(`${rev}\n`)}\n`);
    const time = START_TIME + rev * SECONDS_BETWEEN_COMMITS;
    changelog.add(`${manifest}\n${author(rev % AUTHORS)}\n${time} 0\n${FILE}\n\nCount to ${rev}`);
  }

  const server = new HgServer(dir);
  server.hg('init');
  const store = join(dir, '.hg/store');
  fs.mkdirSync(join(store, 'data'));
  changelog.write(join(store, '00changelog'));
  manifests.write(join(store, '00manifest'));
  file.write(join(store, 'data', FILE));
  fs.writeFileSync(join(store, 'fncache'), `data/${FILE}.i\ndata/${FILE}.d\n`);
  fs.writeFileSync(join(dir, '.hg/hgrc'), HG_SERVER_CONFIG);
  // This fills the branch cache, which the first client would otherwise wait for.
  server.hg('branches');
}
