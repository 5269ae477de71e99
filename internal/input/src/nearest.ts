const LONGEST = 64;

/** How many characters must be added, dropped or changed to turn `a` into `b`. */
function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, at) => at);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min((row[j] ?? 0) + Number(a[i] !== b[j]), (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

/** Whether it is one word of the name, or has its first letters in any order after the very first: `prod` or `prdo`. */
function abbreviates(text: string, name: string): boolean {
  if (name.split('-').includes(text)) return true;
  const start = name.slice(0, text.length).toLowerCase();
  const sorted = (letters: string): string => [...letters].sort().join('');
  return text.length >= 3 && text[0] === start[0] && sorted(text) === sorted(start);
}

/** A sentence that offers the known name nearest to a mistyped one, with a space in front. Empty if none is near. */
export function didYouMean(typed: string, known: readonly string[], offerFor = (name: string): string => name): string {
  const text = typed.slice(0, LONGEST).toLowerCase();
  const near = known
    .map((name) => ({ name, far: distance(text, name.toLowerCase()) }))
    .filter(({ name, far }) => far <= Math.max(text.length, name.length) / 2 || text.includes(name.toLowerCase()));
  const nearest = near.sort((a, b) => a.far - b.far)[0]?.name ?? known.find((name) => abbreviates(text, name));
  return nearest ? ` Did you mean "${offerFor(nearest)}"?` : '';
}
