import { join } from 'node:path';
import { type Config, type LocalEncoding, UTF8 } from '@shoal/config';
import { decodeText, NULL_REV, pathFromText, type Rev, readIfExists, ShoalError } from '@shoal/core';
import { createMatcher, type Matcher, relativePath } from '@shoal/match';
import {
  applyMailmap,
  parseBoolWord,
  quoteString,
  type RevSet,
  type TemplateCall,
  TemplateCollection,
  type TemplateFunctions,
  TemplateItem,
  type TemplateValue,
  toInteger,
  toJson,
  toText,
  unwrap,
  WORKING_REV,
} from '@shoal/query';
import { selectRevSet } from '@shoal/select';
import { listRevision, listTracked } from '@shoal/status';
import type { LogContext } from '../log/context.ts';
import { ResultCache } from '../log/fetch-queue.ts';
import { fileList } from './keywords.ts';
import { prefixShortener } from './shortest.ts';

const SHORTEST_PREFIX = 4;
const INVALID = 'invalid argument for revspec';

export function configFunctions(config: Config): TemplateFunctions {
  const reader = (
    parse: (text: string, name: string) => TemplateValue,
    fallback: TemplateValue,
    fallbackOf = (call: TemplateCall) => call.text('default'),
  ) => ({
    parameters: ['section', 'name', 'default?'],
    run(call: TemplateCall): TemplateValue {
      const [section, name] = [call.text('section'), call.text('name')];
      const text = config.raw(section, name) ?? (call.has('default') ? fallbackOf(call) : undefined);
      return text === undefined ? fallback : parse(text, `${section}.${name}`);
    },
  });
  const parseBoolean = (text: string, name: string) => {
    const truth = parseBoolWord(text);
    if (truth === undefined) throw new ShoalError('input', `${name} is not a boolean ('${text}')`);
    return truth;
  };
  return {
    config: reader((text) => text, null),
    configbool: reader(parseBoolean, false, (call) => String(call.boolean('default'))),
    configint: reader((text, name) => toInteger(text, `${name} is not a valid integer ('${text}')`), null),
  };
}

export function repoFunctions(log: LogContext, cwd: string): TemplateFunctions {
  const { repo, fetchQueue, context } = log;
  const selected = new ResultCache<Rev[]>('revset');
  const matchers = new Map<string, Matcher>();
  const shortest = prefixShortener(log);
  let mailmap: string | undefined;
  return {
    files: {
      parameters: ['pattern'],
      run(call) {
        const [{ rev }, pattern] = [call.scope.subject, call.text('pattern')];
        if (rev === undefined) return null;
        const matcher =
          matchers.get(pattern) ?? createMatcher({ root: repo.root, cwd, patterns: [pattern], defaultKind: 'glob' });
        matchers.set(pattern, matcher);
        if (rev === WORKING_REV) return fileList(listTracked(repo, matcher));
        return fileList(listRevision(repo, rev, matcher).files.map(({ path }) => path));
      },
    },
    mailmap: {
      parameters: ['author'],
      run(call) {
        mailmap ??= decodeText(readIfExists(join(repo.root, '.mailmap')) ?? Buffer.alloc(0));
        return applyMailmap(mailmap, call.text('author'));
      },
    },
    relpath: { parameters: ['path'], run: (call) => relativePath(repo.root, cwd, pathFromText(call.text('path'))) },
    revset: {
      parameters: ['query', '...'],
      listName: 'revisions',
      run(call) {
        const query = fillRevset(
          call.text('query'),
          call.rest.map((arg) => call.scope.evaluate(arg)),
          repo.store.changelog.length,
        );
        const revs =
          fetchQueue.result(selected, query, async () => [
            ...(await selectRevSet(repo, [query], context, { allowWorking: true })),
          ]) ?? [];
        return new TemplateCollection(revs.map((rev) => new TemplateItem(rev, { rev, fields: { revision: rev } })));
      },
    },
    shortest: {
      parameters: ['node', 'minlength?'],
      run: (call) => shortest(call.text('node'), call.integer('minlength', SHORTEST_PREFIX)),
    },
  };
}

/** `%d` takes a number, `%s` and `%n` any text, and `%r` a revset. With `l` before the letter, it takes a list of them. */
function fillRevset(query: string, values: readonly TemplateValue[], changesetCount: number): string {
  if (values.length === 0) return query;
  const unused = [...values];
  const refuse = (problem: string) => new ShoalError('parse', `parse error: ${problem}`);
  const numberedRevision = (rev: number) => {
    if (rev === WORKING_REV || (rev >= NULL_REV && rev < changesetCount)) return `rev(${rev})`;
    throw new ShoalError('not-found', `unknown revision '${rev}'`);
  };
  const filled = query.replace(/%(l?)(.?)/gs, (written, list: string, letter: string) => {
    if (written === '%%') return '%';
    if (letter === '') throw refuse('incomplete revspec format character');
    if (!/[bdsnr]/.test(letter)) throw refuse(`unexpected revspec format character ${letter}`);
    const value = unused.shift();
    if (value === undefined) throw refuse('missing argument for revspec');
    // In hg, `%b` takes an object that no template can make.
    if (letter === 'b' || (typeof unwrap(value) === 'number' && (list || letter === 'r'))) throw refuse(INVALID);
    const members = list && value instanceof TemplateCollection ? value.items.map((item) => item.value) : [value];
    const texts = members.map((member) => {
      if (letter === 'd') return numberedRevision(toInteger(member, INVALID));
      return letter === 'r' ? `(${toText(member)})` : quoteString(toText(member));
    });
    return list ? `(${texts.join(' or ') || 'none()'})` : texts.join('');
  });
  if (unused.length > 0) throw refuse('too many revspec arguments specified');
  return filled;
}

/** These must see the text itself, and not its bytes in the user's encoding. */
export function encodingFunctions(encoding: LocalEncoding): TemplateFunctions {
  if (encoding === UTF8) return {};
  const { toLocal, toUtf8, fromLocal } = encoding;
  const isValid = (text: string) => !/\p{Surrogate}/u.test(text) || !toUtf8(text).includes('\ufffd');
  const filter = (change: (text: string) => string) => ({
    parameters: ['text'],
    run: (call: TemplateCall) => change(toUtf8(call.text('text'))),
  });
  return {
    json: {
      parameters: ['value'],
      run: (call) => toJson(call.value('value'), (text) => (isValid(text) ? toUtf8(text) : text)),
    },
    lower: filter((text) => toLocal(text.toLowerCase())),
    upper: filter((text) => toLocal(text.toUpperCase())),
    utf8: {
      parameters: ['text'],
      run: (call) => (isValid(call.text('text')) ? toUtf8 : fromLocal)(call.text('text')),
    },
  };
}

/** In the order in which they are tried, each set of `bisect()` with what a changeset in it is called. */
const BISECT_LABELS = {
  good: 'good',
  bad: 'bad',
  skip: 'skipped',
  untested: 'untested',
  ignored: 'ignored',
  goods: 'good (implicit)',
  bads: 'bad (implicit)',
};

export function bisectStatus({ repo, fetchQueue, context }: LogContext): (rev: Rev) => string | null {
  const sets = new ResultCache<RevSet>('bisect');
  const has = (name: string, rev: Rev) =>
    fetchQueue.result(sets, name, () => selectRevSet(repo, [`bisect(${name})`], context))?.has(rev);
  return (rev) => Object.entries(BISECT_LABELS).find(([name]) => has(name, rev))?.[1] ?? null;
}
