import { join } from 'node:path';
import { type Config, type LocalEncoding, UTF8 } from '@shoal/config';
import { decodeText, NULL_NODE, pathFromText, type Rev, readIfExists, ShoalError } from '@shoal/core';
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
  WORKING_REV,
} from '@shoal/query';
import { selectRevSet } from '@shoal/select';
import { listRevision } from '@shoal/status';
import type { LogContext } from '../log/context.ts';
import { ResultCache } from '../log/fetch-queue.ts';
import { fileList } from './keywords.ts';

const SHORTEST_PREFIX = 4;

export function configFunctions(config: Config): TemplateFunctions {
  const reader = (parse: (text: string, name: string) => TemplateValue, fallback: TemplateValue) => ({
    parameters: ['section', 'name', 'default?'],
    run(call: TemplateCall): TemplateValue {
      const [section, name] = [call.text('section'), call.text('name')];
      const text = config.raw(section, name) ?? (call.has('default') ? call.text('default') : undefined);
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
    configbool: reader(parseBoolean, false),
    configint: reader((text, name) => toInteger(text, `${name} is not a valid integer ('${text}')`), null),
  };
}

export function repoFunctions(log: LogContext, cwd: string): TemplateFunctions {
  const { repo, fetchQueue, context } = log;
  const selected = new ResultCache<Rev[]>('revset');
  const matchers = new Map<string, Matcher>();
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
        const { files } = listRevision(repo, rev === WORKING_REV ? log.parents(rev)[0] : rev, matcher);
        return fileList(files.map(({ path }) => path));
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
      run(call) {
        const query = fillRevset(
          call.text('query'),
          call.rest.map((arg) => call.scope.evaluate(arg)),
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
      run: (call) => shortestPrefix(log, call.text('node'), call.integer('minlength', SHORTEST_PREFIX)),
    },
  };
}

/** `%d` takes a number, `%s` and `%n` any text, and `%r` a revset. With `l` before the letter, it takes a list of them. */
function fillRevset(query: string, values: readonly TemplateValue[]): string {
  if (values.length === 0) return query;
  const unused = [...values];
  const filled = query.replace(/%(l?)(.?)/gs, (written, list: string, letter: string) => {
    if (written === '%%') return '%';
    if (!/[dsnr]/.test(letter)) throw new ShoalError('parse', `parse error: unexpected revspec format '${written}'`);
    const value = unused.shift();
    if (value === undefined) throw new ShoalError('parse', 'parse error: missing argument for revspec');
    const members = list && value instanceof TemplateCollection ? value.items.map((item) => item.value) : [value];
    const texts = members.map((member) => {
      if (letter === 'd') return `rev(${toInteger(member, 'invalid argument for revspec')})`;
      return letter === 'r' ? `(${toText(member)})` : quoteString(toText(member));
    });
    return list ? `(${texts.join(' or ') || 'none()'})` : texts.join('');
  });
  if (unused.length > 0) throw new ShoalError('parse', 'parse error: too many revspec arguments specified');
  return filled;
}

/**
 * The shortest unique prefix of `hash` that cannot be taken for a revision number. It is unique among all stored
 * changesets, so it does not depend on a view.
 */
function shortestPrefix(log: LogContext, hash: string, fewest: number): string {
  const { changelog } = log.repo.store;
  const special = [NULL_NODE, log.node(WORKING_REV)];
  const matches = (prefix: string) => [
    ...changelog.findPrefix(prefix).map((rev) => changelog.node(rev)),
    ...special.filter((node) => node.startsWith(prefix)),
  ];
  const [node, ...others] = matches(hash);
  if (node === undefined || others.length > 0) return hash;
  for (let length = Math.max(fewest, 1); length < node.length; length++) {
    const prefix = node.slice(0, length);
    const isNumber = /^(0|[1-9]\d*)$/.test(prefix) && Number(prefix) < changelog.length;
    if (!isNumber && matches(prefix).length === 1) return prefix;
  }
  return node;
}

/** These must see the text itself, and not its bytes in the user's encoding. */
export function encodingFunctions(encoding: LocalEncoding): TemplateFunctions {
  if (encoding === UTF8) return {};
  const { toLocal, toUtf8 } = encoding;
  const filter = (change: (text: string) => string) => ({
    parameters: ['text'],
    run: (call: TemplateCall) => change(toUtf8(call.text('text'))),
  });
  return {
    json: { parameters: ['value'], run: (call) => toJson(call.value('value'), toUtf8) },
    lower: filter((text) => toLocal(text.toLowerCase())),
    upper: filter((text) => toLocal(text.toUpperCase())),
    utf8: filter((text) => text),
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
