import { NULL_REV, pathToText, type RepoPath, type Rev, shortNode } from '@shoal/core';
import {
  Concatenation,
  dictOf,
  escapeBytes,
  listOf,
  TemplateCollection,
  TemplateItem,
  type TemplateKeywords,
  type TemplateValue,
  Timestamp,
  trimSpace,
  WORKING_REV,
} from '@shoal/query';
import { DEFAULT_BRANCH } from '@shoal/revlog';
import type { ChangesetFiles } from '../log/changeset-files.ts';
import type { LogContext } from '../log/context.ts';

/** Wraps `keywords` so that they are empty in a row that is not about a changeset. */
export function perChangeset(keywords: Readonly<Record<string, (rev: Rev) => TemplateValue>>): TemplateKeywords {
  return Object.fromEntries(
    Object.entries(keywords).map(([name, show]) => [name, ({ rev }) => (rev === undefined ? null : show(rev))]),
  );
}

export function changesetKeywords(
  log: LogContext,
  showNode: (node: string) => string,
  isDebug: boolean,
): TemplateKeywords {
  const { repo } = log;
  const id = (rev: Rev) => `${rev}:${showNode(log.node(rev))}`;
  const parent = (rev: Rev, index: 0 | 1) => log.parents(rev)[index] ?? NULL_REV;
  const asChangeset = (rev: Rev) => new TemplateItem(dictOf([]), { rev }, id(rev));
  const active = (rev: Rev) => {
    const names = log.bookmarks(rev);
    const name = names.length > 0 ? log.activeBookmark() : undefined;
    return name !== undefined && names.includes(name) ? name : '';
  };
  return perChangeset({
    activebookmark: active,
    author: (rev) => log.changeset(rev).user,
    bookmarks(rev) {
      const item = (bookmark: string) =>
        new TemplateItem(bookmark, { fields: { bookmark, active: log.activeBookmark() ?? '' } });
      return new TemplateCollection(log.bookmarks(rev).map(item));
    },
    branch: (rev) => log.changeset(rev).branch,
    branches: (rev) =>
      listOf(
        'branch',
        [log.changeset(rev).branch].filter((name) => name !== DEFAULT_BRANCH),
      ),
    children: (rev) =>
      listOf(
        'child',
        log.children(rev).map((child) => `${child}:${shortNode(repo.store.changelog.node(child))}`),
      ),
    currentbookmark: active,
    date(rev) {
      const { seconds, offset } = log.changeset(rev).date;
      return new Timestamp(seconds, offset, `${Math.trunc(seconds)}.0${offset}`);
    },
    desc: (rev) => trimSpace(log.changeset(rev).description),
    extras(rev) {
      const entries = log.extras(rev);
      const items = entries.map(
        ([key, value]) =>
          new TemplateItem(
            value,
            { fields: { key, value, extra: `${key}=${escapeBytes(value)}` } },
            `${key}=${escapeBytes(value)}`,
          ),
      );
      return new TemplateCollection(
        items,
        entries.map(([key]) => key),
        new Concatenation(items),
      );
    },
    graphnode: (rev) => log.graphNode(rev),
    manifest(rev) {
      const node = log.changeset(rev).manifest;
      const fields = rev === WORKING_REV ? { rev, node: log.node(rev) } : { rev: log.manifestRev(rev), node };
      const shown = `${fields.rev}:${showNode(fields.node)}`;
      return new TemplateItem(shown, { fields });
    },
    namespaces(rev) {
      const spaces = {
        bookmarks: ['bookmark', log.bookmarks(rev)],
        tags: ['tag', log.tagNames(rev)],
        branches: ['branch', [log.changeset(rev).branch]],
      } as const;
      const items = Object.entries(spaces).map(([namespace, [colorname, values]]) => {
        const names = new TemplateCollection(
          values.map((name) => new TemplateItem(name, { fields: { name, [colorname]: name } })),
        );
        return new TemplateItem(names, { fields: { namespace, names, colorname, builtin: true } }, namespace);
      });
      return new TemplateCollection(items, Object.keys(spaces));
    },
    negrev: (rev) => (rev === NULL_REV || rev === WORKING_REV ? null : rev - repo.store.changelog.length),
    node: (rev) => log.node(rev),
    p1: (rev) => asChangeset(parent(rev, 0)),
    p1node: (rev) => log.node(parent(rev, 0)),
    p1rev: (rev) => parent(rev, 0),
    p2: (rev) => asChangeset(parent(rev, 1)),
    p2node: (rev) => log.node(parent(rev, 1)),
    p2rev: (rev) => parent(rev, 1),
    parents(rev) {
      const items = log.notableParents(rev, isDebug).map((other) => new TemplateItem(other, { rev: other }, id(other)));
      return new TemplateCollection(items, undefined, new Concatenation(items.flatMap((item) => [item, ' '])));
    },
    phase: (rev) => log.phase(rev),
    phaseidx: (rev) => log.phaseNumber(rev),
    rev: (rev) => rev,
    subrepos: () => new TemplateCollection([]),
    tags: (rev) => listOf('tag', log.tagNames(rev)),
    user: (rev) => log.changeset(rev).user,
  });
}

export function fileKeywords(changes: ChangesetFiles): TemplateKeywords {
  const status = (rev: Rev, path: RepoPath) => {
    const { modified, added, removed } = changes.files(rev);
    return added.includes(path) ? 'A' : removed.includes(path) ? 'R' : modified.includes(path) ? 'M' : 'C';
  };
  return {
    ...perChangeset({
      // A clone with ellipsis revisions is refused.
      ellipsis: () => '',
      file_adds: (rev) => fileList(changes.files(rev).added, 'file_add'),
      file_copies: (rev) => copyList(changes.copies(rev)),
      // `log --copies` gives its rows a field of this name.
      file_copies_switch: () => copyList([]),
      file_dels: (rev) => fileList(changes.files(rev).removed, 'file_del'),
      file_mods: (rev) => fileList(changes.files(rev).modified, 'file_mod'),
      files: (rev) => fileList(changes.listed(rev)),
      outsidenarrow: (rev) => (changes.areAllOutside(rev) ? 'outsidenarrow' : ''),
    }),
    flags: ({ rev, path }) => (rev === undefined || path === undefined ? null : (changes.flag(rev, path) ?? null)),
    path: ({ path }) => (path === undefined ? null : pathToText(path)),
    size: ({ rev, path }) => (rev === undefined || path === undefined ? null : (changes.size(rev, path) ?? null)),
    status: ({ rev, path }) => (rev === undefined || path === undefined ? null : status(rev, path)),
  };
}

export function fileList(paths: readonly RepoPath[], name = 'file'): TemplateCollection {
  return new TemplateCollection(
    paths.map(
      (path) =>
        new TemplateItem(pathToText(path), {
          path,
          fields: { [name]: pathToText(path), file: pathToText(path), path: pathToText(path) },
        }),
    ),
  );
}

export function copyList(copies: readonly (readonly [copy: RepoPath, source: RepoPath])[]): TemplateCollection {
  const items = copies.map(([path, from]) => {
    const [name, source] = [pathToText(path), pathToText(from)];
    return new TemplateItem(source, { path, fields: { name, path: name, source } }, `${name} (${source})`);
  });
  return new TemplateCollection(
    items,
    copies.map(([path]) => pathToText(path)),
    new Concatenation(items),
  );
}
