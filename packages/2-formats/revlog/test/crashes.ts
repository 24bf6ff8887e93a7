import fs from 'node:fs';
import { vi } from 'vitest';

/** Calls `look` before each call that changes the disk, which is where a crash could strike. */
export function beforeEachWrite(look) {
  let looking = false;
  for (const call of ['writeSync', 'renameSync', 'unlinkSync', 'ftruncateSync']) {
    const real = fs[call];
    vi.spyOn(fs, call).mockImplementation((...args) => {
      if (!looking) {
        looking = true;
        try {
          look();
        } finally {
          looking = false;
        }
      }
      return real(...args);
    });
  }
}

/** Runs `action`, and returns a copy of `repo` for each moment at which a kill could have stopped it. */
export function crashesOf(box, repo, action) {
  const crashes = [];
  beforeEachWrite(() => {
    crashes.push(`${repo}-${crashes.length}`);
    fs.cpSync(box.path(repo, '.hg'), box.path(crashes.at(-1), '.hg'), { recursive: true });
  });
  try {
    action();
  } finally {
    vi.restoreAllMocks();
  }
  return crashes;
}

/** An extension that copies `.hg` whenever it has changed and holds a journal, looking before each call that may write. */
const COPY_AT_EACH_WRITE = `
import os, shutil, sys

WRITERS = {'open', 'flush', 'close', 'truncate', 'rename', 'replace', 'unlink', 'remove', 'link'}
states = []

def look(frame, event, function):
    if event != 'c_call' or function.__name__ not in WRITERS or not os.path.exists('.hg/store/journal'):
        return
    files = sorted(os.path.join(top, name) for top, _, names in os.walk('.hg') for name in names)
    state = [(file, os.lstat(file).st_size) for file in files if 'cache/' not in file and not file.endswith('~')]
    if state not in states[-1:]:
        shutil.copytree('.hg', '%s-%d/.hg' % (os.getcwd(), len(states)), ignore=shutil.ignore_patterns('lock', 'wlock', 'wcache'))
        states.append(state)

def reposetup(ui, repo):
    sys.setprofile(look)
`;

/** The same for a command of real hg, for the moments at which it has a journal. */
export function crashesOfHg(box, repo, ...args) {
  box.write('crashes.py', COPY_AT_EACH_WRITE);
  const extension = `--config=extensions.crashes=${box.path('crashes.py')}`;
  const { status, stderr } = box.run('hg', [...args, extension], { cwd: repo });
  if (status !== 0) throw new Error(`hg ${args.join(' ')}: ${stderr}`);
  const crashes = [];
  while (fs.existsSync(box.path(`${repo}-${crashes.length}`))) crashes.push(`${repo}-${crashes.length}`);
  return crashes;
}

export function repoHasJournal(box, repo) {
  return fs.existsSync(box.path(repo, '.hg/store/journal'));
}
