import fs from 'node:fs';

export const HG_SERVER_CONFIG = '[extensions]\nremotefilelog =\n[remotefilelog]\nserver = True\n';

/** For hg and git in a server's repository: no user's or system's settings. */
export const SERVER_ENV = {
  // Tools that the machine lacks join the PATH after this file has loaded.
  get PATH() {
    return process.env.PATH;
  },
  HGRCPATH: '',
  GIT_CONFIG_NOSYSTEM: '1',
};

/** Has `build` fill a folder that becomes `dir`, unless an earlier run finished doing so. */
export function provideFolder(dir: string, build: (unfinished: string) => void): string {
  if (fs.existsSync(dir)) return dir;
  console.log(`building ${dir}; later runs reuse it`);
  const unfinished = `${dir}.part`;
  fs.rmSync(unfinished, { recursive: true, force: true });
  fs.mkdirSync(unfinished, { recursive: true });
  build(unfinished);
  fs.renameSync(unfinished, dir);
  return dir;
}

export function writeStream(file: string, pieces: Iterable<Buffer | string>): void {
  const fd = fs.openSync(file, 'w');
  try {
    for (const piece of pieces) fs.writeFileSync(fd, piece);
  } finally {
    fs.closeSync(fd);
  }
}
