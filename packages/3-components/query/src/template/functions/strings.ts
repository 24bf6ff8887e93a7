import { isShoalError, pathFromText, textFromLatin1 } from '@shoal/core';
import { compilePythonRegexp } from '@shoal/match';
import { parseError } from '../../error.ts';
import { unescapeString } from '../../strings.ts';
import { columnWidth, fill, fitColumns, indent, trimCharacters, trimSpace } from '../text/layout.ts';
import { Concatenation, dictOf, NO_MATCH, TemplateItem, type TemplateValue, toText } from '../values/value.ts';
import type { TemplateCall, TemplateFunctions } from './call.ts';

const FILL_WIDTH = 76;
const WIDEST_PADDING = 1 << 20;
/** An escape, a class, or the opening of a group that captures. */
const PATTERN_TOKEN = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\((?:\?P<(\w+)>|(?!\?))/gs;
const GROUP_OR_ESCAPE = /\\(?:g<(\w+)>|([1-9]\d?)|0[0-7]{0,2}|.)/gs;
/** hg keeps these names for itself, so a template that uses one for a group would not run there. */
const RESERVED_NAMES = ['cache', 'ctx', 'fctx', 'repo', 'revcache', 'ui'];

export const STRING_FUNCTIONS: TemplateFunctions = {
  fill: {
    parameters: ['text', 'width?', 'initialident?', 'hangindent?'],
    run: (call) =>
      fill(call.text('text'), call.integer('width', FILL_WIDTH), call.text('initialident'), call.text('hangindent')),
  },
  indent: {
    parameters: ['text', 'indentchars', 'firstline?'],
    run: (call) =>
      indent(call.text('text'), call.text('indentchars'), call.text('firstline', call.text('indentchars'))),
  },
  pad: { parameters: ['text', 'width', 'fillchar?', 'left?', 'truncate?'], run: pad },
  search: { parameters: ['pattern', 'text'], run: search },
  startswith: {
    parameters: ['pattern', 'text'],
    run(call) {
      const text = call.text('text');
      return text.startsWith(call.text('pattern')) ? text : '';
    },
  },
  strip: {
    parameters: ['text', 'chars?'],
    run: (call) =>
      call.has('chars') ? trimCharacters(call.text('text'), call.text('chars')) : trimSpace(call.text('text')),
  },
  sub: { parameters: ['pattern', 'replacement', 'expression'], run: substitute },
  word: {
    parameters: ['index', 'text', 'separator?'],
    run(call) {
      const text = call.text('text');
      const words = call.has('separator') ? text.split(call.text('separator')) : trimSpace(text).split(/[ \t-\r]+/);
      return words.at(call.integer('index')) ?? '';
    },
  },
};

function pad(call: TemplateCall): TemplateValue {
  const [value, width, filler, left] = [
    call.value('text'),
    call.integer('width'),
    call.text('fillchar', ' '),
    call.boolean('left'),
  ];
  if (filler.length !== 1) throw parseError('pad() expects a single fill character');
  if (width > WIDEST_PADDING) throw parseError(`pad() takes a width of at most ${WIDEST_PADDING}`);
  const text = toText(value);
  const room = width - columnWidth(text);
  if (room >= 0) return new Concatenation(left ? [filler.repeat(room), value] : [value, filler.repeat(room)]);
  if (!call.boolean('truncate')) return value;
  return left ? reversed(fitColumns(reversed(text), width)) : fitColumns(text, width);
}

function reversed(text: string): string {
  return [...text].reverse().join('');
}

/** As in hg, a regexp sees bytes. */
function regexpOf(call: TemplateCall): RegExp {
  const pattern = call.text('pattern');
  try {
    return compilePythonRegexp(pathFromText(pattern), 'anywhere');
  } catch (error) {
    if (!isShoalError(error) || error.hgFeature) throw error;
    throw parseError(`${call.name} got an invalid pattern: ${pattern}`, error.message);
  }
}

function groupNames(call: TemplateCall): (string | undefined)[] {
  const openings = [...call.text('pattern').matchAll(PATTERN_TOKEN)].filter(([token]) => token.startsWith('('));
  return openings.map(([, name]) => name);
}

/** Each group by its number, and by its name if it has one. */
function groupsOf(call: TemplateCall, match: RegExpMatchArray): Map<string, string | undefined> {
  const named = groupNames(call).flatMap((name, i) => (name ? [[name, match[i + 1]] as const] : []));
  return new Map([...[...match].map((group, i) => [String(i), group] as const), ...named]);
}

function search(call: TemplateCall): TemplateValue {
  const match = regexpOf(call).exec(pathFromText(call.text('text')));
  const reserved = groupNames(call).find((name) => name !== undefined && RESERVED_NAMES.includes(name));
  if (reserved) throw parseError(`invalid group '${reserved}' in search pattern: ${call.text('pattern')}`);
  if (!match) return NO_MATCH;
  const groups = [...groupsOf(call, match)].map(
    ([name, bytes]) => [name, bytes === undefined ? null : textFromLatin1(bytes)] as const,
  );
  return new TemplateItem(dictOf(groups), { fields: Object.fromEntries(groups) }, textFromLatin1(match[0]));
}

function substitute(call: TemplateCall): string {
  const [bytes, replacement] = [pathFromText(call.text('expression')), call.text('replacement')];
  let [result, end] = ['', 0];
  for (const match of bytes.matchAll(new RegExp(regexpOf(call), 'g'))) {
    const groups = groupsOf(call, match);
    result += bytes.slice(end, match.index);
    result += pathFromText(replacement).replace(GROUP_OR_ESCAPE, (written, name?: string, number?: string) => {
      const group = name ?? number;
      if (group === undefined) return pathFromText(unescapeString(textFromLatin1(written)));
      if (!groups.has(group)) throw parseError(`sub got an invalid replacement: ${replacement}`);
      return groups.get(group) ?? '';
    });
    end = match.index + match[0].length;
  }
  return textFromLatin1(result + bytes.slice(end));
}
