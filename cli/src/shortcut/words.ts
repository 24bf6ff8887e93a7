const COMMAND = /^(?:st|status|diff)$/;
/** Flags that name no revision, file or setting, and ask for no scan of clean or ignored files. */
const FLAG = /^-(?:[mardunC0gpwbBZqv]+|-(?:git|stat|modified|added|removed|deleted|unknown|copies|nodates|quiet))$/;
/** A pattern with a kind may name a file to read, or be a query of any cost. */
const PLAIN_OPERAND = /^[^-:\ufffd][^:\ufffd]*$/;

/** Whether these arguments are for a command that only reads, and costs little in a watched working copy. */
export function isQuick([command = '', ...rest]: readonly string[]): boolean {
  const namesRevision = (word: string) => command === 'diff' && /^-\w*r/.test(word);
  return (
    COMMAND.test(command) && rest.every((word) => (FLAG.test(word) && !namesRevision(word)) || PLAIN_OPERAND.test(word))
  );
}
