import { encodeText } from '@shoal/core';
import { parseError } from '../../error.ts';
import { keywordOf } from '../syntax/expression.ts';
import { compareText, toJson } from '../values/json.ts';
import {
  describeValue,
  dictOf,
  isText,
  isTrue,
  joined,
  MappedList,
  RowList,
  TemplateCollection,
  type TemplateValue,
  Timestamp,
  toText,
  unwrap,
} from '../values/value.ts';
import type { TemplateCall, TemplateFunctions } from './call.ts';

export const LIST_FUNCTIONS: TemplateFunctions = {
  commondir: {
    parameters: ['list'],
    run(call) {
      const folders = call
        .collection('list', 'argument is not a list of text')
        .items.map((item) => toText(item).replace(/^\/+/, '').split('/').slice(0, -1));
      const [first = []] = folders;
      const differs = first.findIndex((name, i) => folders.some((folder) => folder[i] !== name));
      return (differs < 0 ? first : first.slice(0, differs)).join('/');
    },
  },
  count: {
    parameters: ['list'],
    run(call) {
      const value = unwrap(call.value('list'));
      if (typeof value === 'number' || typeof value === 'boolean') throw call.misfit('list', 'not countable');
      return value instanceof TemplateCollection ? value.items.length : encodeText(toText(value)).length;
    },
  },
  dict: {
    parameters: ['...'],
    run({ rest, scope }) {
      const entries = new Map<string, TemplateValue>();
      for (const arg of rest) {
        const key = arg.kind === 'named' ? arg.name : keywordOf(arg);
        if (key === undefined) throw parseError('dict key cannot be inferred');
        if (arg.kind === 'named' && rest.filter((other) => other.kind === 'named' && other.name === key).length > 1)
          throw parseError(`dict got multiple values for keyword argument '${key}'`);
        if (entries.has(key)) throw parseError(`duplicated dict key '${key}' inferred`);
        entries.set(key, scope.evaluate(arg.kind === 'named' ? arg.operand : arg));
      }
      return dictOf(entries);
    },
  },
  filter: {
    parameters: ['iterable', 'expr?'],
    run(call) {
      const list = unwrap(call.value('iterable'));
      if (!(list instanceof TemplateCollection))
        throw parseError(`${describeValue(list)} is not ${isText(list) ? 'filterable' : 'iterable'}`);
      if (list instanceof RowList) throw parseError('not filterable without template');
      if (list instanceof MappedList && call.has('expr')) throw parseError('not filterable by expression');
      const { items, keys } = list;
      const kept = items.map((item) =>
        call.has('expr') ? call.boolean('expr', call.scope.enter(item.subject)) : isTrue(item),
      );
      return new TemplateCollection(
        items.filter((_, i) => kept[i]),
        keys?.filter((_, i) => kept[i]),
      );
    },
  },
  get: {
    parameters: ['dict', 'key'],
    run(call) {
      const dict = unwrap(call.value('dict'));
      if (!(dict instanceof TemplateCollection) || !dict.keys)
        throw parseError('not a dictionary', 'get() expects a dict as first argument');
      return dict.get(call.text('key')) ?? null;
    },
  },
  join: {
    parameters: ['list', 'sep?'],
    run(call) {
      const list = unwrap(call.value('list'));
      const members = list instanceof Timestamp ? [Math.trunc(list.seconds), list.offset] : membersOf(list);
      return joined(members, call.text('sep', ' '));
    },
  },
  json: { parameters: ['value'], run: (call) => toJson(call.value('value')) },
  max: { parameters: ['iterable'], run: (call) => extreme(call, 1) },
  min: { parameters: ['iterable'], run: (call) => extreme(call, -1) },
  reverse: {
    parameters: ['list'],
    run(call) {
      const { items, keys } = call.collection('list', 'not reversible');
      return new TemplateCollection(items.toReversed(), keys?.toReversed());
    },
  },
};

/** The items of a list, or the characters of text. */
function membersOf(value: TemplateValue, hint?: string): readonly TemplateValue[] {
  if (value instanceof TemplateCollection) return value.items;
  if (value === null || isText(value)) return [...toText(value)];
  throw parseError(`${describeValue(value)} is not iterable`, hint);
}

/** The largest or smallest item. A dictionary is ordered by its keys. */
function extreme(call: TemplateCall, sign: 1 | -1): TemplateValue {
  const plain = unwrap(call.value('iterable'));
  const hint = `${call.name} first argument should be an iterable`;
  const items = membersOf(plain, hint);
  const ranks = (plain instanceof TemplateCollection && plain.keys) || items.map(unwrap);
  if (items.length === 0) throw parseError('empty sequence', hint);
  const compare = (a: TemplateValue, b: TemplateValue) =>
    typeof a === 'number' && typeof b === 'number' ? a - b : compareText(toText(a), toText(b));
  let best = 0;
  for (const [i, rank] of ranks.entries()) if (sign * compare(rank, ranks[best] ?? null) > 0) best = i;
  return items[best] ?? null;
}
