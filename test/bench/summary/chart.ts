import type { Tables } from '../harness.ts';
import { formatSeconds, typical } from '../report.ts';
import { rowOf } from './markdown.ts';
import { TARGETS } from './targets.ts';

const COLOURS = { shoal: '#0b7285', hg: '#adb5bd', git: '#f0a868' };
const [COLUMNS, COLUMN_WIDTH, LONGEST_BAR] = [3, 290, 175];
const [MARGIN, HEADING, BAR, BAR_STEP, GROUP_HEIGHT, LABEL_WIDTH] = [16, 26, 12, 16, 76, 38];

/** One group of bars for each job that hg did too, to the scale of its slowest client. */
export function drawChart(tables: Tables, caption: string): string {
  const groups = TARGETS.filter((target) => target.hg && rowOf(tables, target, 'shoal') && rowOf(tables, target, 'hg'));
  const shapes = groups.flatMap((target, index) => {
    const left = MARGIN + (index % COLUMNS) * COLUMN_WIDTH;
    const top = MARGIN + HEADING + Math.floor(index / COLUMNS) * GROUP_HEIGHT;
    const bars = Object.entries(COLOURS).flatMap(([client, colour]) => {
      const row = rowOf(tables, target, client);
      return row ? { client, colour, seconds: typical(row, 'seconds') } : [];
    });
    const slowest = Math.max(...bars.map(({ seconds }) => seconds));
    return [
      text(left, top + BAR, target.name, ' font-weight="bold"'),
      ...bars.flatMap(({ client, colour, seconds }, line) => {
        const [x, y] = [left + LABEL_WIDTH, top + 3 + (line + 1) * BAR_STEP];
        const width = Math.ceil((LONGEST_BAR * seconds) / slowest);
        return [
          text(left, y + BAR - 2, client),
          `<rect x="${x}" y="${y}" width="${width}" height="${BAR}" fill="${colour}"/>`,
          text(x + width + 5, y + BAR - 2, formatSeconds(seconds)),
        ];
      }),
    ];
  });
  const height = 2 * MARGIN + HEADING + Math.ceil(groups.length / COLUMNS) * GROUP_HEIGHT;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${MARGIN + COLUMNS * COLUMN_WIDTH} ${height}" font-family="sans-serif" font-size="12">`,
    '<title>How long shoal, hg and git take</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(MARGIN, MARGIN + BAR, `Shorter is faster. ${caption}`, ' fill="#495057"'),
    ...shapes,
    '</svg>\n',
  ].join('\n');
}

function text(x: number, y: number, words: string, attributes = ''): string {
  return `<text x="${x}" y="${y}"${attributes}>${words.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`)}</text>`;
}
