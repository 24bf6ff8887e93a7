import { ShoalError } from '@shoal/core';
import { Concatenation, joined, TemplateCollection, type TemplateValue, toText, unwrap } from '../values/value.ts';
import type { TemplateCall, TemplateFunctions } from './call.ts';

const choose = (call: TemplateCall, condition: boolean): TemplateValue => call.value(condition ? 'then' : 'else');

export const CONTROL_FUNCTIONS: TemplateFunctions = {
  if: { parameters: ['expr', 'then', 'else?'], run: (call) => choose(call, call.boolean('expr')) },
  ifeq: {
    parameters: ['expr1', 'expr2', 'then', 'else?'],
    run: (call) => choose(call, call.text('expr1') === call.text('expr2')),
  },
  ifcontains: {
    parameters: ['needle', 'haystack', 'then', 'else?'],
    run: (call) => choose(call, contains(call.value('haystack'), call.text('needle'))),
  },
  label: { parameters: ['label', 'expr'], run: (call) => new Concatenation([call.value('expr')], call.word('label')) },
  separate: {
    parameters: ['sep', '...'],
    run(call) {
      const values = call.rest.map((arg) => call.scope.evaluate(arg)).filter((value) => toText(value) !== '');
      return joined(values, call.value('sep'));
    },
  },
  mod: {
    parameters: ['a', 'b'],
    run(call) {
      const [a, b] = [call.integer('a'), call.integer('b')];
      if (b === 0) throw new ShoalError('input', 'division by zero is not defined');
      return a - b * Math.floor(a / b);
    },
  },
};

function contains(haystack: TemplateValue, needle: string): boolean {
  const plain = unwrap(haystack);
  if (!(plain instanceof TemplateCollection)) return toText(plain).includes(needle);
  return plain.keys?.includes(needle) ?? plain.items.some((item) => toText(item.value) === needle);
}
