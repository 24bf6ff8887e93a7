/**
 * A list is items separated by commas or white space. An item that opens with `"` runs to the next `"`, and `\"`
 * stands for a quote anywhere. A backslash before anything else is itself.
 */
const ITEM = /"((?:\\"|\\(?!")|[^"\\])*)"|[^ \t\n\r\v\f,]+/g;
const NEEDS_QUOTES = /[ \t\n\r\v\f,"]/;

export function parseList(text: string): string[] {
  return Array.from(text.matchAll(ITEM), ([bare, quoted]) => (quoted ?? bare).replaceAll('\\"', '"'));
}

/** Returns `undefined` for a list that hg would not read back as the same items. */
export function formatList(items: readonly string[]): string | undefined {
  if (items.some((item) => item === '' || (NEEDS_QUOTES.test(item) && item.endsWith('\\')))) return undefined;
  return items.map((item) => (NEEDS_QUOTES.test(item) ? `"${item.replaceAll('"', '\\"')}"` : item)).join(', ');
}
