/** Quotes a word, if it needs that, for a command that a message suggests. */
export const shellWord = (text: string): string =>
  /^[\w/][\w./:-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
