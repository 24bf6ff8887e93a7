/** Keeps credentials out of a bug report. What is not known to be harmless is left out. */
import { type Config, SETTINGS } from '@shoal/config';

const HIDDEN = '***';
const TYPES = new Map(Object.entries(SETTINGS).map(([name, { type }]) => [name, type]));
/** A string may be a command line with a password in it, so of the free texts only these are shown. */
const SHOWN =
  /^(?:paths\..*|schemes\..*|extensions\.[^:]*|hostsecurity\..*|auth\..*\.(?:prefix|schemes)|http_proxy\.host|lfs\.(?:url|track)|remotefilelog\.(?:reponame|cachegroup|fallbackpath|pullprefetch|bgprefetchrevs))$/;
const PLAIN_WORD = /^(?:|yes|no|true|false|on|off|0|1)$/i;
const SECRET_NAME = /passw|passphrase|secret|token|credential|api_?key|sshpass|^auth\..*\.username$/i;
/** A token often stands in a URL as its user, or in its query. */
const URL_LOGIN = /:\/\/\S*@/g;
const URL_QUERY = /(:\/\/[^\s?]*)\?\S+/g;
/** Shorter texts would hit ordinary words and numbers all over the report. */
const SHORTEST_SECRET = 4;

/** Every setting that is set, with the file that sets it. */
export function describeSettings(config: Config): string {
  const lines = config.items().map(({ section, name, value, source }) => {
    const key = `${section}.${name}`;
    const isTyped = !/^(?:a string)?$/.test(TYPES.get(key) ?? '');
    const isShown = !SECRET_NAME.test(key) && (isTyped || SHOWN.test(key) || PLAIN_WORD.test(value));
    // A proxy is often written without its scheme.
    const shown = key === 'http_proxy.host' ? value.replace(/^(\w+:\/\/)?.*@/s, `$1${HIDDEN}@`) : value;
    return `${source}: ${key}=${isShown ? shown : HIDDEN}\n`;
  });
  return lines.join('');
}

/** Masks the logins of URLs, the secrets in the settings and the environment, and the arguments of the user's programs. */
export function redact(text: string, config: Config): string {
  const named = [
    ...config.items().map(({ section, name, value }) => [`${section}.${name}`, value] as const),
    ...Object.entries(config.env),
  ];
  const secrets = named.flatMap(([name, value = '']) => {
    if (/^(?:ui\.(?:ssh|editor)|remotefilelog\.cacheprocess|HGEDITOR|VISUAL|EDITOR)$/.test(name))
      return /\s/.test(value) ? value : [];
    return SECRET_NAME.test(name) && !name.endsWith('.username') && !PLAIN_WORD.test(value) ? value : [];
  });
  return secrets
    .filter(({ length }) => length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text)
    .replace(URL_LOGIN, `://${HIDDEN}@`)
    .replace(URL_QUERY, `$1?${HIDDEN}`);
}
