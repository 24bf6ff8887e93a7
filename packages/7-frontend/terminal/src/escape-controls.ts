/** C0 and C1 controls, also as bytes that are not UTF-8, except those that only end a line or a field. */
const CONTROL_CHARACTERS = /(?!\r\n)[^\P{Cc}\n\t\0]|[\udc80-\udc9f]/gu;
const BYTE_MASK = 0xff;

/** Spells out control characters, so that what a server or a repository says cannot drive the terminal. */
export function escapeControls(text: string): string {
  return text.replace(
    CONTROL_CHARACTERS,
    (char) => `\\x${(char.charCodeAt(0) & BYTE_MASK).toString(16).padStart(2, '0')}`,
  );
}
