import { fill } from '@shoal/query';

const INDENT = '    ';

/** Lays a page of the manual out for a terminal. A table becomes a list, with the first cell of each row as its term. */
export function markdownAsText(page: string, width: number): string {
  const blocks = `${page}\n\n`.replace(/<!--.*?-->/gs, '').match(/^```.*?^```$|^\S.*?(?=\n\n)/gms) ?? [];
  return `${blocks.map((block) => layOut(block, width)).join('\n\n')}\n`;
}

function layOut(block: string, width: number): string {
  const lines = block.split('\n');
  if (block.startsWith('```'))
    return lines
      .slice(1, -1)
      .map((line) => (INDENT + line).trimEnd())
      .join('\n');
  if (block.startsWith('#')) {
    const title = plain(block.replace(/^#+ /, ''));
    return `${title}\n${(block.startsWith('##') ? '-' : '=').repeat(title.length)}`;
  }
  if (block.startsWith('|')) {
    const [headings = [], , ...rows] = lines.map((line) =>
      line
        .split(/(?<!\\)\|/)
        .slice(1, -1)
        .map(plain),
    );
    const entry = ([term = '', ...cells]: string[]) => [
      fill(term, width, '  ', '  '),
      ...cells.flatMap((cell, index) =>
        cell
          ? fill(cells.length > 1 ? `${headings[index + 1]}: ${cell}` : cell, width, `  ${INDENT}`, `  ${INDENT}`)
          : [],
      ),
    ];
    return rows.flatMap(entry).join('\n');
  }
  const items = block.split(/\n(?=- |\d+\. )/);
  return items.map((item) => fill(plain(item), width, '', /^(?:- |\d+\. )/.test(item) ? '  ' : '')).join('\n');
}

function plain(text: string): string {
  return text
    .replace(/\\\|/g, '|')
    .replace(
      /`([^`]+)`|\[((?:`[^`]*`|[^\]])+)\]\([^)]+\)|\*\*|\\(.)/g,
      (_, code?: string, link?: string, escaped?: string) => code ?? link?.replaceAll('`', '') ?? escaped ?? '',
    )
    .replace(/\s+/g, ' ')
    .trim();
}
