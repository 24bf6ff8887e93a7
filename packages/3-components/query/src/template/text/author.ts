/** The parts of a changeset's user, such as `Ada Byron <ada.byron@example.org>`. */

export function emailOf(user: string): string {
  const end = user.indexOf('>');
  return user.slice(user.indexOf('<') + 1, end < 0 ? undefined : end);
}

/** `ada.byron` */
export function emailUser(user: string): string {
  const local = before(user, '@');
  return local.slice(local.indexOf('<') + 1);
}

/** `ada` */
export function shortUser(user: string): string {
  return before(before(emailUser(user), ' '), '.');
}

/** `Ada Byron` */
export function personOf(user: string): string {
  if (!user.includes('@')) return user;
  if (!user.includes('<')) return before(user, '@').replaceAll('.', ' ');
  return before(user, '<')
    .replace(/^[ "]+|[ "]+$/g, '')
    .replaceAll('\\"', '"');
}

/** `.mailmap` has lines `[Name] <email> [[Name in commits] <email in commits>]`. */
export function applyMailmap(mailmap: string, user: string): string {
  if (!/^[^<]+\s?<[^<>]+@[^<>]+>$/.test(user)) return user;
  const [name, email] = [personOf(user), emailOf(user)];
  const rules = mailmap.split('\n').flatMap((line) => {
    const match = /^([^<]*)<([^>]*)>(?:([^<]*)<([^>]*)>)?/.exec(before(line, '#'));
    if (!match || (match[4] ?? match[2]) !== email) return [];
    return { name: match[1]?.trim(), email: match[2], onlyFor: match[3]?.trim() };
  });
  const rule = rules.findLast(({ onlyFor }) => onlyFor === name) ?? rules.findLast(({ onlyFor }) => !onlyFor);
  return `${rule?.name || name} <${rule?.email || email}>`;
}

function before(text: string, mark: string): string {
  return text.split(mark, 1)[0] ?? text;
}
