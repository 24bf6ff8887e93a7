/**
 * A patch file holds one or more patches. Each is a message and then diffs, perhaps after mail headers or hg's:
 *
 *     From <mbox separator>              # HG changeset patch
 *     From: <user>                       # User <user>
 *     Subject: [PATCH] <first line>      # Date <seconds> <offset>
 *     <empty line>                       # Branch <name>
 *     <more of the message>              # Node ID <hex>
 *     ---                                # Parent  <hex>            once for each parent
 *     <ignored>                          <message>
 */
import { fileAsString, requireRoomForLines, ShoalError, textFromLatin1 } from '@shoal/core';
import { type FilePatch, parsePatch } from '@shoal/delta';
import { trimBlanks } from '@shoal/history';

export interface Patch {
  readonly message: string;
  readonly user: string | undefined;
  readonly date: string | undefined;
  readonly branch: string | undefined;
  readonly node: string | undefined;
  readonly parents: readonly string[];
  readonly files: readonly FilePatch[];
}

const HG_START = /^(?=# HG changeset patch)/m;
const MBOX_START = /^(?=From \S+ .*\d\r?\n[\w-]+:)/m;
const MAIL_HEADERS = /^(?:From .*\r?\n)?((?:[\w-]+:.*\r?\n(?:[ \t].*\r?\n)*)+)(?:\r?\n)?/;
const DIFF_START = /^(?:Index:[ \t]|diff[ \t]-|RCS file: |---[ \t].*\r?\n\+\+\+[ \t]|\*\*\*[ \t].*\r?\n---[ \t])/m;
const ENCODED_WORD = /=\?([\w-]+)\?([bq])\?([^?]*)\?=(?:\s+(?==\?))?/gi;
const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

/** Parts without a diff, such as a cover letter, are left out. */
export function readPatches(bytes: Buffer): Patch[] {
  requireRoomForLines([bytes], 'the patch');
  const mails = fileAsString(bytes, 'the patch').replace(BYTE_ORDER_MARK, '').split(MBOX_START).map(openMail);
  return mails.flatMap(({ body, ...mail }) => body.split(HG_START).flatMap((text) => readPatch(text, mail) ?? []));
}

interface Mail {
  readonly from?: string | undefined;
  readonly subject?: string | undefined;
}

function openMail(text: string): Mail & { readonly body: string } {
  const [whole = '', block = ''] = MAIL_HEADERS.exec(text) ?? [];
  const header = (name: string) => {
    const value = new RegExp(`^${name}:(.*)`, 'im').exec(block.replace(/\r?\n[ \t]+/g, ' '))?.[1];
    return value === undefined ? undefined : trimBlanks(textFromLatin1(value).replace(ENCODED_WORD, decodeWord));
  };
  const [from, subject] = [header('From'), header('Subject')];
  if (from === undefined && subject === undefined) return { body: text };
  if (/^multipart\//i.test(header('Content-Type') ?? '')) {
    throw new ShoalError('unsupported', 'a mail with attachments cannot be imported', {
      hint: 'save the patch to a file',
      hgFeature: 'a mail with attachments',
    });
  }
  const body = decodeBody(text.slice(whole.length), header('Content-Transfer-Encoding')?.toLowerCase());
  return { from, subject: subject?.replace(/^\[PATCH[^\]]*\]\s*/, ''), body };
}

function decodeBody(text: string, encoding: string | undefined): string {
  if (encoding === 'base64') return Buffer.from(text, 'base64').toString('latin1');
  if (encoding !== 'quoted-printable') return text;
  return text.replace(/=(?:\r?\n|([0-9a-f]{2}))/gi, (_, hex?: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : '',
  );
}

function decodeWord(_word: string, charset: string, manner: string, text: string): string {
  const chars =
    manner.toLowerCase() === 'b'
      ? decodeBody(text, 'base64')
      : decodeBody(text.replaceAll('_', ' '), 'quoted-printable');
  try {
    return new TextDecoder(charset).decode(Buffer.from(chars, 'latin1'));
  } catch (error) {
    throw new ShoalError('input', `a mail header is in the unknown encoding '${charset}'`, { cause: error });
  }
}

/** As in hg, the message ends at a `--- ` line if a `+++ ` line comes anywhere after it. */
function findDiff(text: string): number {
  const [start, minus] = [text.search(DIFF_START), text.search(/^---[ \t]/m)];
  return minus >= 0 && minus < start && /^\+\+\+[ \t]/m.test(text.slice(minus)) ? minus : start;
}

function readPatch(text: string, { from, subject }: Mail): Patch | undefined {
  const start = findDiff(text);
  if (start < 0) return undefined;
  const lines = textFromLatin1(text.slice(0, start)).split(/\r\n|\n|\r/);
  const isFromHg = text.search(HG_START) === 0;
  const headers = lines.splice(0, isFromHg ? lines.findIndex((line) => !line.startsWith('# ')) : 0);
  const fields = (name: string) =>
    headers.flatMap((line) => (line.startsWith(`# ${name} `) ? trimBlanks(line.slice(`# ${name} `.length)) : []));
  // hg exports a message verbatim, so a line of three dashes ends the message only in patches from other tools.
  const message = lines.slice(0, !isFromHg && lines.includes('---') ? lines.indexOf('---') : undefined).join('\n');
  return {
    message: trimBlanks(subject && !isFromHg && !message.startsWith(subject) ? `${subject}\n${message}` : message),
    user: fields('User').at(-1) ?? from,
    date: fields('Date').at(-1),
    branch: fields('Branch').at(-1),
    node: fields('Node ID').at(-1),
    parents: fields('Parent'),
    files: parsePatch(text.slice(start)),
  };
}
