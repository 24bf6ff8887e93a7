/** Choosing on the full screen, which the front end draws. */
import type { Config } from '@shoal/config';
import { type Context, type OfferedFile, type PickRequest, type Picks, pathToText } from '@shoal/core';
import { type ChangedFile, changesWithoutHunks, type FileChoice, isIndivisible } from './changed-file.ts';
import type { HunkEditor } from './edit-hunk.ts';
import { type Hunk, headingOf } from './hunk.ts';

const INTERFACES = ['text', 'curses'];
const KINDS = { '': 'a plain file', x: 'executable', l: 'a link' } as const;

/** As in hg, a value that is not known is warned of and passed over. */
export function wantsFullScreen(config: Config, { emit }: Context): boolean {
  if (config.isPlain() || config.env.TERM === 'dumb') return false;
  const names = ['ui.interface', 'ui.interface.chunkselector'] as const;
  const chosen =
    names.map((name) => config.get(name)).findLast((value) => value && INTERFACES.includes(value)) ?? 'text';
  for (const name of names) {
    const value = config.get(name);
    if (value && !INTERFACES.includes(value))
      emit({ kind: 'warning', text: `invalid value for ${name}: ${value} (using ${chosen})` });
  }
  return chosen === 'curses';
}

export function pickRequest(files: readonly ChangedFile[], verb: string, edit: HunkEditor): PickRequest<Hunk> {
  return {
    verb,
    files: files.map(offer),
    headingOf,
    async edit(index, hunk) {
      const edited = await edit(files.slice(index, index + 1).map((file) => ({ file, hunks: [hunk] })));
      return typeof edited === 'string' ? edited : edited.flatMap(({ hunks }) => hunks);
    },
    async review(picks) {
      const edited = await edit(choicesOf(files, picks));
      if (typeof edited === 'string') return edited;
      const byFile = new Map(edited.map(({ file, hunks }) => [file, hunks]));
      return files.map((file) => byFile.get(file)?.map((hunk) => ({ hunk, leftOut: new Set() })));
    },
  };
}

export function choicesOf(files: readonly ChangedFile[], picks: Picks<Hunk>): FileChoice[] {
  return files.flatMap((file, index) => {
    const hunks = picks[index]?.map(({ hunk, leftOut }) => ({ ...hunk, leftOut }));
    return hunks ? { file, hunks } : [];
  });
}

function offer(file: ChangedFile): OfferedFile<Hunk> {
  const { path, before, after, origin, hunks, isBinary } = file;
  return {
    status: !after ? 'R' : !before || origin ? 'A' : 'M',
    name: pathToText(path),
    notes: [
      ...(origin && before ? [`${origin === 'copy' ? 'copied' : 'renamed'} from ${pathToText(before.path)}`] : []),
      ...(after && after.flag !== (before?.flag ?? '') ? [`${before ? 'now ' : ''}${KINDS[after.flag]}`] : []),
      ...(isBinary ? ['binary'] : []),
    ],
    hunks,
    isIndivisible: isIndivisible(file),
    changesWithoutHunks: changesWithoutHunks(file),
  };
}
