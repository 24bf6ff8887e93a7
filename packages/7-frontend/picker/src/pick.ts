import { type Context, interruptedError, type OfferedHunk, type PickRequest, type Picks } from '@shoal/core';
import type { Screen, ScreenRow, ScreenSize } from '@shoal/terminal';
import { PickerModel } from './model.ts';
import { helpPages, PickerView } from './view.ts';

/** hg's keys, with the named keys that do the same. */
const SAME_AS: Readonly<Record<string, string>> = {
  DOWN: 'j',
  UP: 'k',
  PAGE_DOWN: 'J',
  PAGE_UP: 'K',
  RIGHT: 'l',
  LEFT: 'h',
  SHIFT_LEFT: 'H',
  HOME: 'g',
  END: 'G',
  KP_ENTER: 'ENTER',
  CTRL_J: 'ENTER',
  ' ': 'x',
};
const ACTIONS: Readonly<Record<string, (model: PickerModel<OfferedHunk>) => void>> = {
  j: (model) => model.move(1),
  k: (model) => model.move(-1),
  J: (model) => model.moveBySibling(1),
  K: (model) => model.moveBySibling(-1),
  l: (model) => model.moveIn(),
  h: (model) => model.moveOut(),
  H: (model) => model.moveToFile(),
  g: (model) => model.moveToEnd('first'),
  G: (model) => model.moveToEnd('last'),
  f: (model) => model.toggleFold(),
  F: (model) => model.toggleFileFold(),
  x: (model) => model.toggle(),
  X: (model) => model.toggleRange(),
  A: (model) => model.toggleAll(),
  a: (model) => model.invert(),
  ENTER: (model) => {
    model.toggle();
    model.moveBySibling(1);
  },
};

/** Runs the picker until the user confirms, or quits, which gives `undefined`. The terminal is restored on every way out. */
export async function pickChanges<Hunk extends OfferedHunk>(
  screen: Screen,
  request: PickRequest<Hunk>,
  { signal, catchSignals }: Pick<Context, 'signal' | 'catchSignals'>,
): Promise<Picks<Hunk> | undefined> {
  await using _signals = catchSignals?.();
  const close = () => screen.close().catch(() => {});
  signal.addEventListener('abort', close);
  try {
    return await new Picker(screen, request, signal, await screen.open()).run();
  } finally {
    signal.removeEventListener('abort', close);
    await close();
  }
}

class Picker<Hunk extends OfferedHunk> {
  private readonly model: PickerModel<Hunk>;
  private readonly view: PickerView<Hunk>;

  constructor(
    private readonly screen: Screen,
    private readonly request: PickRequest<Hunk>,
    private readonly signal: AbortSignal,
    private size: ScreenSize,
  ) {
    this.model = new PickerModel(request.files);
    this.view = new PickerView(this.model, request);
  }

  async run(): Promise<Picks<Hunk> | undefined> {
    let notice: string | undefined;
    for (;;) {
      const key = await this.nextKey(() => this.view.rows(this.size, notice));
      notice = undefined;
      if (key === 'q') return undefined;
      if (key === 'c') return this.model.picks();
      if (key === 'r') {
        const reviewed = await this.inEditor(() => this.request.review(this.model.picks()));
        if (typeof reviewed !== 'string') return reviewed;
        notice = reviewed;
      } else if (key === 'e') notice = await this.edit();
      else if (key === '?') await this.showHelp();
      else if (key === 'CTRL_L') this.view.scrollToCursor();
      else ACTIONS[key]?.(this.model);
    }
  }

  /** Draws again whenever the size changes, until a key comes. */
  private async nextKey(draw: () => readonly ScreenRow[]): Promise<string> {
    for (;;) {
      const { key, ...size } = this.signal.aborted ? { ...this.size, key: 'CTRL_C' } : await this.screen.show(draw());
      if (key === 'CTRL_C') throw interruptedError();
      this.size = size;
      if (key !== undefined) return SAME_AS[key] ?? key;
    }
  }

  private async showHelp(): Promise<void> {
    for (let page = 0; page < helpPages(this.size).length; page++)
      await this.nextKey(() => helpPages(this.size)[page] ?? []);
  }

  /** Gives what went wrong, if anything did. */
  private async edit(): Promise<string | undefined> {
    const item = this.model.editable();
    if (!item) return 'only a hunk of a text file that stays can be edited';
    const hunks = await this.inEditor(() => this.request.edit(this.model.files.indexOf(item.parent), item.hunk));
    if (typeof hunks === 'string') return hunks;
    this.model.replace(item, hunks);
    return undefined;
  }

  private async inEditor<Result>(edit: () => Promise<Result>): Promise<Result> {
    await this.screen.close();
    const result = await edit();
    this.size = await this.screen.open();
    return result;
  }
}
