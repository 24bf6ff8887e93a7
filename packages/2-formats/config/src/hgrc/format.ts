import { isShoalError, ShoalError } from '@shoal/core';
import { formatList } from './list.ts';
import { parseHgrc } from './parse.ts';

export type HgrcValue = string | number | boolean | readonly string[];

/** Sections by name, each with its settings by name. An `undefined` value is left out. */
export type HgrcSections = Readonly<Record<string, Readonly<Record<string, HgrcValue | undefined>>>>;

/** Writes hgrc text that reads back as exactly `sections`. What the format cannot hold is refused. */
export function formatHgrc(sections: HgrcSections): string {
  const blocks = Object.entries(sections).flatMap(([section, settings]) => {
    const lines = Object.entries(settings).flatMap(([name, value]) =>
      value === undefined ? [] : formatSetting(section, name, value),
    );
    return lines.length === 0 ? [] : `[${section}]\n${lines.join('')}`;
  });
  return blocks.join('\n');
}

function formatSetting(section: string, name: string, value: HgrcValue): string {
  const text = typeof value === 'object' ? formatList(value) : String(value);
  const line = `${name} =${text ? ` ${text.replaceAll('\n', '\n  ')}` : ''}\n`;
  if (text !== undefined && readsBackAs(`[${section}]\n${line}`, section, name, text)) return line;
  throw new ShoalError('input', `an hgrc cannot hold this value of ${JSON.stringify(`${section}.${name}`)}`, {
    hint: 'remove blank lines, control characters, empty list items and white space at the ends of lines',
  });
}

function readsBackAs(hgrc: string, section: string, name: string, value: string): boolean {
  try {
    const [item, ...others] = parseHgrc(hgrc, '');
    if (item?.kind !== 'set' || others.length > 0) return false;
    return item.section === section && item.name === name && item.value === value;
  } catch (error) {
    if (isShoalError(error, 'config')) return false;
    throw error;
  }
}
