/** Reads just enough Markdown to check the manual: its links, its headings and its code. */

const FENCED_BLOCK = /^ *```.*\n([\s\S]*?)^ *```$/gm;
const CODE_SPAN = /(`+)(.+?)\1(?!`)/gs;
const INLINE_LINK = /\]\(\s*<?([^\s)>]*)[^)]*\)/g;
const LINK_DEFINITION = /^ *\[[^\]\n]+\]: *(\S+)/gm;
const HEADING = /^#{1,6} +(.+)$/gm;

function captures(text: string, pattern: RegExp, group = 1): string[] {
  return [...text.matchAll(pattern)].map((match) => match[group] ?? '');
}

/** Where the page's links and images point, as written. What looks like a link in code is not one. */
export function linksIn(page: string): string[] {
  const prose = page.replace(FENCED_BLOCK, '').replace(CODE_SPAN, 'code');
  return [...captures(prose, INLINE_LINK), ...captures(prose, LINK_DEFINITION)];
}

/** The anchors that GitHub gives the page's headings. A repeated heading gets a number. */
export function anchorsIn(page: string): string[] {
  const slugs = captures(page.replace(FENCED_BLOCK, ''), HEADING).map((heading) =>
    heading
      .replace(INLINE_LINK, '')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

/** The text of the page's fenced blocks and code spans. */
export function codeIn(page: string): string[] {
  return [...captures(page, FENCED_BLOCK), ...captures(page.replace(FENCED_BLOCK, ''), CODE_SPAN, 2)];
}
