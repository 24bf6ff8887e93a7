/** Output carries labels such as `status.added`, and `[color]` gives each label its effects. The names are hg's. */
import { type Config, parseBool, parseList } from '@shoal/config';

/** Wraps text in the effects of its labels, which are separated by spaces. */
export type Painter = (text: string, labels: string) => string;

const RESET = '\x1b[0m';
const ATTRIBUTES = { none: 0, bold: 1, dim: 2, italic: 3, underline: 4, inverse: 7 };
const COLORS = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];
const [FIRST_FOREGROUND, FIRST_BACKGROUND] = [30, 40];

const LABELS_BY_EFFECTS = {
  none: 'branches.active branches.inactive status.clean status.copied',
  bold: 'absorb.path diff.diffline',
  'black bold': 'branches.closed status.ignored tags.local',
  red: 'diff.deleted diff.deleted.unchanged diffstat.deleted ui.addremove.removed ui.error',
  'red bold': 'diff.file_a grep.deleted grep.match rebase.remaining resolve.unresolved status.removed',
  'red bold underline': 'diff.deleted.changed',
  'bold red_background': 'diff.trailingwhitespace',
  green:
    'bookmarks.active branches.current diff.inserted diff.inserted.unchanged diffstat.inserted grep.linenumber ' +
    'tags.normal ui.addremove.added',
  'green bold': 'diff.file_b grep.inserted resolve.resolved shelve.newest status.added',
  'green bold underline': 'diff.inserted.changed',
  yellow: 'absorb.description log.changeset ui.prompt',
  blue: 'grep.rev rebase.rebased',
  'blue bold': 'absorb.node shelve.name status.modified',
  magenta: 'diff.hunk grep.date grep.filename grep.user',
  'magenta bold underline': 'status.unknown',
  cyan: 'grep.sep shelve.age',
  'cyan bold': 'diff.extended',
  'cyan bold underline': 'status.deleted',
  white: 'diff.changed',
};

/** `flag` is the value of `--color`. It overrules `NO_COLOR` and `HGPLAIN`, and `ui.color = always` the former. */
export function colorMode(config: Config, flag: string | undefined, isFormatted: boolean): 'on' | 'off' | 'debug' {
  if (flag === undefined && config.isPlain('color')) return 'off';
  const choice = flag ?? config.get('ui.color');
  if (choice === 'debug') return 'debug';
  if (config.raw('color', 'mode') === 'off' || (choice !== 'auto' && parseBool(choice) !== true)) return 'off';
  const isForced = choice === 'always' || (flag !== undefined && choice !== 'auto');
  return isForced || (isFormatted && !config.env.NO_COLOR) ? 'on' : 'off';
}

export const showLabels: Painter = (text, labels) =>
  text.replace(/^(.+?)(\n?)$/s, (_, body, end) => `[${labels}|${body}]${end}`);

export function createPainter(config: Config, warn: (text: string) => void): Painter {
  const codes = effectCodes();
  const styles = new Map<string, readonly string[]>();
  for (const [effects, labels] of Object.entries(LABELS_BY_EFFECTS)) {
    for (const label of labels.split(' ')) styles.set(label, effects.split(' '));
  }
  for (const { name, value } of config.section('color')) {
    if (!name.includes('.') || /^(color|terminfo)\./.test(name) || value === '') continue;
    const effects = parseList(value);
    for (const effect of effects) {
      if (!codes.has(effect)) warn(`ignoring unknown color/effect '${effect}' (configured in color.${name})`);
    }
    styles.set(name, effects);
  }

  const openings = new Map<string, string>();
  const openingOf = (labels: string): string => {
    // A label that is not a style may be an effect itself, as in a template's label("red", ...).
    const effects = labels.split(' ').flatMap((label) => styles.get(label) ?? label);
    const numbers = effects.flatMap((effect) => codes.get(effect) ?? []);
    const opening = numbers.length > 0 ? `\x1b[0;${numbers.join(';')}m` : '';
    openings.set(labels, opening);
    return opening;
  };
  return (text, labels) => {
    const opening = openings.get(labels) ?? openingOf(labels);
    if (opening === '') return text;
    // A pager forgets the effects at each new line, and so does the terminal after a part that is already painted.
    const paintLine = (line: string) => line.split(RESET).map((part) => part && opening + part + RESET);
    return text.replace(/[^\n]+/g, (line) => paintLine(line).join(''));
  };
}

function effectCodes(): Map<string, number> {
  const codes = new Map(Object.entries(ATTRIBUTES));
  for (const [index, color] of COLORS.entries()) {
    codes.set(color, FIRST_FOREGROUND + index);
    codes.set(`${color === 'magenta' ? 'purple' : color}_background`, FIRST_BACKGROUND + index);
  }
  return codes;
}
