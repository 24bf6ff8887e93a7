/** Flags that name no revision, file or setting, and ask for no scan of clean or ignored files. */
const FLAG = /^-(?:[mardunC0gpwbBZqv]+|-(?:git|stat|modified|added|removed|deleted|unknown|copies|nodates|quiet))$/;
/** A pattern with a kind may name a file to read, or be a query of any cost. */
const PLAIN_OPERAND = /^[^-:\ufffd][^:\ufffd]*$/;
/** One revision by its name, which no operator or function makes a query. */
const REVISION = String.raw`(?:-r\0?|--rev[=\0])(?:\.|\w+(?:[./]\w+)*)\^*\0`;
const SMALL_LIMIT = String.raw`(?:-l\0?|--limit[=\0])\d{1,2}\0`;
/** These two match the arguments as one text, with a NUL after each. */
const CAT_FLAGS = new RegExp(`^(?:${REVISION})?`);
const SHORT_LOG = new RegExp(String.raw`^(?:-[qv]\0)*(?:${SMALL_LIMIT}|${REVISION})(?:-[qv]\0)*$`);

/** Whether the daemon may run this command line: it only reads, and costs little in a clone that the daemon has open. */
export function isHostable([command = '', ...rest]: readonly string[]): boolean {
  const line = rest.map((word) => `${word}\0`).join('');
  const isOperand = (word: string) => PLAIN_OPERAND.test(word);
  if (command === 'log') return SHORT_LOG.test(line);
  if (command === 'cat') {
    const files = line.replace(CAT_FLAGS, '').split('\0').slice(0, -1);
    // With no file it is a usage error, which only `dispatch` looks for.
    return files.length > 0 && files.every(isOperand);
  }
  const isFlag = (word: string) => FLAG.test(word) && !(command === 'diff' && /^-\w*r/.test(word));
  return /^(?:st|status|diff)$/.test(command) && rest.every((word) => isFlag(word) || isOperand(word));
}
