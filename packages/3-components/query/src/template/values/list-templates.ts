/**
 * A style lays out a list keyword with templates that are named after it. For `{tags}` they are `tag` for each item,
 * `last_tag`, `start_tags`, `end_tags`, and `no_tags` for an empty list.
 */
import { Concatenation, TemplateCollection, TemplateItem, type TemplateSubject, type TemplateValue } from './value.ts';

const ITEM_NAMES: Readonly<Record<string, string>> = {
  bookmarks: 'bookmark',
  branches: 'branch',
  children: 'children',
  extras: 'extra',
  file_adds: 'file_add',
  file_copies: 'file_copy',
  file_copies_switch: 'file_copy',
  file_dels: 'file_del',
  file_mods: 'file_mod',
  files: 'file',
  parents: 'parent',
  revisions: 'revision',
  tags: 'tag',
};

export function withListTemplates(
  keyword: string,
  value: TemplateValue,
  render: (template: string, subject: TemplateSubject) => TemplateValue | undefined,
  isDefined: (template: string) => boolean,
): TemplateValue {
  if (keyword === 'manifest' && value instanceof TemplateItem && isDefined(keyword))
    return new TemplateItem(render(keyword, value.subject) ?? null, value.subject);
  const name = Object.hasOwn(ITEM_NAMES, keyword) ? ITEM_NAMES[keyword] : undefined;
  if (name === undefined || !(value instanceof TemplateCollection)) return value;
  const { items, keys } = value;
  const part = (prefix: string) => render(`${prefix}_${keyword.replace('_switch', '')}`, {}) ?? null;
  if (items.length === 0) return new TemplateCollection(items, keys, part('no'));
  if (!isDefined(name)) return value;
  const shown = items.map(({ value, subject }, index) => {
    const template = index === items.length - 1 && isDefined(`last_${name}`) ? `last_${name}` : name;
    return render(template, { ...subject, fields: { [name]: value, ...subject.fields } }) ?? null;
  });
  return new TemplateCollection(items, keys, new Concatenation([part('start'), ...shown, part('end')]));
}
