/** `*` matches any text, and `?` one character. It never backtracks far, since a pattern may come with a repository. */
export function matchesGlob(pattern: string, text: string): boolean {
  let inPattern = 0;
  let inText = 0;
  let lastStar: { inPattern: number; inText: number } | undefined;
  while (inText < text.length) {
    const wanted = pattern[inPattern];
    if (wanted === '*') {
      inPattern++;
      lastStar = { inPattern, inText };
    } else if (wanted === '?' || wanted === text[inText]) {
      inPattern++;
      inText++;
    } else if (lastStar) {
      // The star takes one more character, and the rest is tried again.
      lastStar.inText++;
      ({ inPattern, inText } = lastStar);
    } else return false;
  }
  return /^\**$/.test(pattern.slice(inPattern));
}
