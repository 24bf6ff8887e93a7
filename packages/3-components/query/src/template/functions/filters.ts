/** The filters that turn text into text. */
import { encodeText, pathFromText } from '@shoal/core';
import { emailOf, emailUser, personOf, shortUser } from '../text/author.ts';
import { escapeBytes, fill, firstLine, indent, splitTextLines } from '../text/layout.ts';
import { listOf, type TemplateValue } from '../values/value.ts';
import type { TemplateFunction, TemplateFunctions } from './call.ts';

const SHORT_HASH_DIGITS = 12;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', '\0': '' };

const filter = (change: (text: string) => TemplateValue): TemplateFunction => ({
  parameters: ['text'],
  run: (call) => change(call.text('text')),
});

const escapeMarkup = (text: string) => text.replace(/[&<>"\0]/g, (char) => ENTITIES[char] ?? char);
const escapeUrl = (text: string, unsafe: RegExp) =>
  pathFromText(text).replace(unsafe, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
const basename = (path: string) => path.slice(path.lastIndexOf('/') + 1);
const dirname = (path: string) => path.slice(0, path.lastIndexOf('/') + 1).replace(/(?<=[^/])\/+$/, '');

export const FILTERS: TemplateFunctions = {
  addbreaks: filter((text) => text.replaceAll('\n', '<br/>\n')),
  basename: filter(basename),
  dirname: filter(dirname),
  domain: filter((text) => /@([^>]*)/.exec(text)?.[1] ?? ''),
  email: filter(emailOf),
  emailuser: filter(emailUser),
  escape: filter(escapeMarkup),
  fill68: filter((text) => fill(text, 68)),
  fill76: filter((text) => fill(text, 76)),
  firstline: filter(firstLine),
  hex: filter((text) => encodeText(text).toString('hex')),
  lower: filter((text) => text.toLowerCase()),
  nonempty: filter((text) => text || '(none)'),
  obfuscate: filter((text) => [...text].map((char) => `&#${char.codePointAt(0)};`).join('')),
  permissions: filter((flags) =>
    flags.includes('l') ? 'lrwxrwxrwx' : flags.includes('x') ? '-rwxr-xr-x' : '-rw-r--r--',
  ),
  person: filter(personOf),
  revescape: filter((text) => escapeUrl(text, /[^\w.~/@-]/g).replaceAll('/', '%252F')),
  short: filter((text) => text.slice(0, SHORT_HASH_DIGITS)),
  shortbisect: filter((text) => text.charAt(0).toUpperCase() || ' '),
  slashpath: filter((text) => text),
  splitlines: filter((text) => listOf('line', splitTextLines(text))),
  stringescape: filter(escapeBytes),
  stringify: filter((text) => text),
  stripdir: filter((text) => dirname(text) || basename(text)),
  tabindent: filter((text) => indent(text, '\t', '')),
  upper: filter((text) => text.toUpperCase()),
  urlescape: filter((text) => escapeUrl(text, /[^\w.~/-]/g)),
  user: filter(shortUser),
  utf8: filter((text) => text),
  xmlescape: filter(escapeXml),
};

export function escapeXml(text: string): string {
  return escapeMarkup(text.replace(/(?![\t\n\r\x7f-\x9f])\p{Cc}/gu, ' ')).replaceAll("'", '&#39;');
}
